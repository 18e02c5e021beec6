PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint pins wheels check-gateway check-aarch64

demo: .venv/run.stamp
	$(BIN)/boutwatch demo

test: lint .venv/pandas.stamp
	@sh tests/system-packages.sh
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/run.stamp: pyproject.toml requirements/run.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements/run.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

.venv/dev.stamp: .venv/run.stamp requirements/dev.txt
	$(BIN)/pip install --quiet -r requirements/dev.txt
	touch $@

.venv/pandas.stamp: .venv/run.stamp requirements/pandas.txt
	$(BIN)/pip install --quiet --no-deps --upgrade --target .venv/pandas -r requirements/pandas.txt
	touch $@

# Needs uv. Run it after changing the dependencies in pyproject.toml.
PIN := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
pins:
	$(PIN) pyproject.toml --extra actfast --group dev -o requirements/dev.txt
	$(PIN) pyproject.toml -c requirements/dev.txt -o requirements/run.txt
	$(PIN) --group pandas -c requirements/dev.txt --no-emit-package numpy -o requirements/pandas.txt

.venv-bench/stamp: pyproject.toml requirements/dev.txt benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet -r benchmarks/requirements.txt --editable '.[actfast]'
	touch $@

# For `deploy/install.sh --wheels`.
WHEELS ?= dist/wheels
ARCH ?= aarch64
PYTHON_VERSION ?= 3.11
wheels: .venv/dev.stamp
	rm -f $(WHEELS)/*.whl
	$(BIN)/pip download --quiet --only-binary :all: --python-version $(PYTHON_VERSION) \
		$(foreach glibc,2014 _2_17 _2_24 _2_26 _2_27 _2_28 _2_31 _2_34,--platform manylinux$(glibc)_$(ARCH)) \
		--dest $(WHEELS) -r requirements/run.txt
	$(BIN)/hatchling build --target wheel --directory $(WHEELS)

# The two emulated machines. They need root, and on x86-64 Debian:
#   apt-get install mmdebstrap qemu-system-x86 qemu-user-static e2fsprogs nodejs
MACHINES ?= dist/machines
GOLDEN ?= ../shared/data/formats/golden
VM_PACKAGES := systemd,systemd-sysv,dbus,bluez,udev,kmod,python3-venv,linux-image-amd64

$(MACHINES)/debian.stamp:
	rm -rf $(MACHINES)/debian && mkdir -p $(MACHINES)
	mmdebstrap --variant=minbase --include=$(VM_PACKAGES) bookworm $(MACHINES)/debian
	touch $@

$(MACHINES)/debian-arm64.stamp:
	rm -rf $(MACHINES)/debian-arm64 && mkdir -p $(MACHINES)
	mmdebstrap --variant=extract --arch=arm64 --include=python3,libstdc++6 \
		bookworm $(MACHINES)/debian-arm64
	touch $@

$(MACHINES)/bumble.stamp: | .venv/dev.stamp
	$(BIN)/pip install --quiet --upgrade --target $(MACHINES)/bumble bumble==0.0.236
	touch $@

check-gateway: $(MACHINES)/debian.stamp $(MACHINES)/bumble.stamp
	$(MAKE) wheels ARCH=x86_64 WHEELS=$(MACHINES)/wheels
	PYTHONPATH=.:$(MACHINES)/bumble $(BIN)/python -m benchmarks.machines.gateway $(MACHINES)

check-aarch64: $(MACHINES)/debian-arm64.stamp
	$(MAKE) wheels ARCH=aarch64 WHEELS=$(MACHINES)/wheels-arm64
	$(BIN)/python -m benchmarks.machines.aarch64 $(MACHINES) $(GOLDEN)

"""A Debian machine under QEMU with no network, and a root shell in it."""

import asyncio
import re
import subprocess
from contextlib import asynccontextmanager

_FINISHED = re.compile(rb"<<<\r?\n(.*)>>>(\d+)\r?\n", re.DOTALL)


def make_disk(tree, image, size):
    image.unlink(missing_ok=True)
    subprocess.run(["mkfs.ext4", "-q", "-d", tree, image, size], check=True)


class Guest:
    def __init__(self, qemu, reader, writer):
        self._qemu, self._reader, self._writer = qemu, reader, writer

    async def run(self, script, timeout_s=3600):
        """Return what one line of shell prints. It must succeed."""
        self._writer.write(f"echo '<<''<'; ({script}) </dev/null 2>&1; echo '>>''>'$?\n".encode())
        said = b""
        async with asyncio.timeout(timeout_s):
            while not (done := _FINISHED.search(said)):
                said += await self._reader.readuntil(b"\n")
        output = done[1].decode(errors="replace").replace("\r", "").strip()
        if int(done[2]):
            raise RuntimeError(f"`{script}` failed:\n{output}")
        return output

    def cut_power(self):
        if self._qemu.poll() is None:
            self._qemu.kill()
            self._qemu.wait()


@asynccontextmanager
async def booted(tree, folder, air):
    """Boot root.img in `folder`, with given.img on /mnt and the radio on a serial line."""
    lines = [folder / "radio.socket", folder / "shell.socket"]
    for line in lines:
        line.unlink(missing_ok=True)
    [kernel], [initrd] = tree.glob("boot/vmlinuz-*"), tree.glob("boot/initrd.img-*")
    options = "root=/dev/vda rw console=ttyS0 systemd.debug_shell=ttyS2 systemd.hostname=gateway"
    command = [
        *("qemu-system-x86_64", "-accel", "tcg", "-cpu", "Nehalem", "-m", "1024"),
        *("-nodefaults", "-display", "none", "-nic", "none"),
        *("-kernel", kernel, "-initrd", initrd, "-append", f"{options} mitigations=off"),
        *("-drive", f"file={folder}/root.img,format=raw,if=virtio"),
        *("-drive", f"file={folder}/given.img,format=raw,if=virtio,readonly=on"),
        *("-serial", f"file:{folder}/console.log"),
        *(part for line in lines for part in ("-serial", f"unix:{line},server=on,wait=off")),
    ]
    with subprocess.Popen(command) as qemu:
        try:
            async with asyncio.timeout(1200):
                while not lines[1].exists():
                    await asyncio.sleep(1)
                reader, writer = await asyncio.open_unix_connection(lines[1], limit=2**22)
                await reader.readuntil(b"# ")
            guest = Guest(qemu, reader, writer)
            await guest.run("stty -F /dev/ttyS2 -echo; mount -o ro /dev/vdb /mnt")
            await air.plug_in(lines[0])
            try:
                await guest.run("modprobe hci_uart && systemd-run btattach -B /dev/ttyS1 -N")
                yield guest
            finally:
                air.unplug()
        finally:
            qemu.kill()

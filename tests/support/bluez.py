"""A fake org.bluez on a private D-Bus, with virtual wearables behind it.

bleak's real BlueZ back end talks to it. It says nothing about radios or real BlueZ's quirks.
"""

import asyncio
import subprocess
import time
from contextlib import asynccontextmanager, contextmanager, suppress

import numpy as np
from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from ingest.batches import SampleBatch
from sim.devices.models import MODELS
from tests.support.rigs import program

ADAPTER = "/org/bluez/hci0"
DEVICE, SERVICE, CHARACTERISTIC = (
    f"org.bluez.{name}1" for name in ("Device", "GattService", "GattCharacteristic")
)
OBJECTS = "org.freedesktop.DBus.ObjectManager"
BUS_CONFIG = """<busconfig><listen>unix:tmpdir=/tmp</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>"""
ONE_OF_EACH = ("polar-verity-sense", "movesense", "pinetime", "banglejs", "microbit", "witmotion")


@contextmanager
def private_bus(folder):
    (folder / "bus.conf").write_text(BUS_CONFIG)
    command = [program("dbus-daemon"), "--nofork", "--print-address", "--config-file=bus.conf"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as daemon:
        try:
            address = daemon.stdout.readline().strip()
            assert address.startswith("unix:")
            yield address
        finally:
            daemon.terminate()


def swinging(start_s, end_s):
    """An arm swinging once a second."""
    times_s = np.linspace(start_s, end_s, 6)[1:]
    swing = 0.5 * np.sin(2 * np.pi * times_s)
    xyz_g = np.column_stack([np.sin(swing), 0.1 * swing, np.cos(swing)])
    return SampleBatch(times_s[0], 100.0, xyz_g, times_s)


def variants(**values):
    codes = {bool: "b", str: "s", list: "as", bytes: "ay", int: "n"}
    paths = ("Adapter", "Device", "Service")
    return {k: Variant("o" if k in paths else codes[type(v)], v) for k, v in values.items()}


class Peripheral:
    def __init__(self, model, number):
        self.kind, device_class = MODELS[model]
        self.device = device_class()
        self.address = f"C0:00:00:00:00:{number:02X}"
        self.path = f"{ADAPTER}/dev_{self.address.replace(':', '_')}"
        self.paths = {}  # of characteristics, by UUID
        self.in_range, self.connected, self.muted = True, False, False
        self.connections = self.failing_connects = self.notifications = self.pairings = 0
        self.can_pair, self.paired, self.passkey = True, False, None
        self.unpaired_error = None  # what BlueZ answers while it insists on a bond


class FakeBluez:
    def __init__(self, address, models, has_adapter=True):
        self.address = address
        self.peripherals = [Peripheral(model, number) for number, model in enumerate(models, 1)]
        self.has_adapter = has_adapter
        self.hung = False
        self.overlapping_connects = 0

    async def start(self):
        self.objects, self.discovering, self.connecting = {}, False, False
        self.agents, self.default_agent = set(), None
        self.bus = await MessageBus(bus_address=self.address).connect()
        self.bus.add_message_handler(self._on_message)
        await self.bus.request_name("org.bluez")
        if self.has_adapter:
            self.plug_in()
        self.task = asyncio.create_task(self._run())

    async def kill(self):
        """Vanish without a word, as a crashed daemon does."""
        self.task.cancel()
        with suppress(asyncio.CancelledError):
            await self.task
        self.bus.disconnect()
        for peripheral in self.peripherals:
            peripheral.connected = False
            peripheral.device.disconnect()

    def plug_in(self):
        self._add(ADAPTER, "org.bluez.Adapter1", Powered=True, Roles=["central"])

    def drop(self, peripheral):
        peripheral.connected = peripheral.muted = False
        peripheral.device.disconnect()
        self._change(peripheral.path, DEVICE, Connected=False, ServicesResolved=False)
        for path in sorted(self.objects, reverse=True):
            if path.startswith(peripheral.path + "/"):
                self._signal(
                    "/", OBJECTS, "InterfacesRemoved", "oas", path, [*self.objects.pop(path)]
                )

    def notify(self, peripheral, uuid, value):
        if uuid in peripheral.device.subscribed:
            self._change(peripheral.paths[uuid], CHARACTERISTIC, Value=value)

    async def _run(self):
        now_s = time.time()
        while True:
            await asyncio.sleep(0.05)
            before_s, now_s = now_s, time.time()
            for peripheral in self.peripherals:
                if self.discovering and peripheral.in_range and not peripheral.connected:
                    self._advertise(peripheral)
                packets = peripheral.device.feed(swinging(max(before_s, now_s - 0.4), now_s))
                if peripheral.device.is_sending and not peripheral.muted:
                    for packet in packets:
                        peripheral.notifications += 1
                        self.notify(peripheral, peripheral.device.data, packet.payload)

    def _advertise(self, peripheral):
        if peripheral.path in self.objects:
            self._change(peripheral.path, DEVICE, RSSI=-60)
            return
        name = peripheral.device.name
        flags = {"Connected": False, "Paired": peripheral.paired, "ServicesResolved": False}
        known = {"Address": peripheral.address, "Name": name, "Alias": name, "Adapter": ADAPTER}
        self._add(peripheral.path, DEVICE, UUIDs=[], RSSI=-60, **known, **flags)

    def _on_message(self, call):
        if call.message_type != MessageType.METHOD_CALL:
            return None
        if self.hung:
            return True
        if call.member == "GetManagedObjects":
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [self.objects])
        if call.interface == "org.bluez.AgentManager1":
            return self._on_agent_call(call)
        if call.path not in self.objects:
            return Message.new_error(call, "org.freedesktop.DBus.Error.UnknownObject", "gone")
        if call.path == ADAPTER:
            self.discovering = call.member == "StartDiscovery"
            return Message.new_method_return(call)
        [peripheral] = [p for p in self.peripherals if call.path.startswith(p.path)]
        if call.member == "Connect":
            return self._begin_connecting(call, peripheral)
        if call.member == "Pair":
            self.pairing = asyncio.create_task(self._pair(call, peripheral))
            return True
        if call.member == "Disconnect":
            self.drop(peripheral)
            return Message.new_method_return(call)
        return self._on_gatt_call(call, peripheral)

    def _on_agent_call(self, call):
        agent = (call.sender, call.body[0])
        if call.member == "RequestDefaultAgent":
            self.default_agent = agent
        elif agent in self.agents:
            return Message.new_error(call, "org.bluez.Error.AlreadyExists", "Already Exists")
        self.agents.add(agent)
        return Message.new_method_return(call)

    async def agrees_to_bond(self, peripheral):
        """Ask the default agent, as BlueZ does. With none, the adapter is not bondable."""
        if not self.default_agent:
            return False
        member = "RequestPasskey" if peripheral.passkey else "RequestAuthorization"
        question = Message(
            *self.default_agent, "org.bluez.Agent1", member, signature="o", body=[peripheral.path]
        )
        reply = await self.bus.call(question)
        expected = [peripheral.passkey] if peripheral.passkey else []
        return reply.message_type == MessageType.METHOD_RETURN and reply.body == expected

    async def _pair(self, call, peripheral):
        peripheral.pairings += 1
        if peripheral.can_pair and await self.agrees_to_bond(peripheral):
            peripheral.paired = True
            self._change(peripheral.path, DEVICE, Paired=True)
            self.bus.send(Message.new_method_return(call))
        else:
            self.bus.send(Message.new_error(call, "org.bluez.Error.AuthenticationFailed", "Failed"))
            self.drop(peripheral)

    def _on_gatt_call(self, call, peripheral):
        if peripheral.unpaired_error and not peripheral.paired:
            return Message.new_error(call, *peripheral.unpaired_error)
        properties, device = self.objects[call.path][CHARACTERISTIC], peripheral.device
        uuid = properties["UUID"].value
        if call.member == "ReadValue":
            self._change(call.path, CHARACTERISTIC, Value=device.read(uuid))  # as BlueZ does
            return Message.new_method_return(call, "ay", [device.read(uuid)])
        if call.member == "WriteValue":
            needed = (
                "write" if call.body[1]["type"].value == "request" else "write-without-response"
            )
            if needed not in properties["Flags"].value:
                return Message.new_error(call, "org.bluez.Error.NotSupported", "not supported")
            for source, value in device.write(uuid, bytes(call.body[0])):
                self.notify(peripheral, source, value)
        elif call.member == "StartNotify":
            device.subscribed.add(uuid)
        else:
            device.subscribed.discard(uuid)
        return Message.new_method_return(call)

    def _begin_connecting(self, call, peripheral):
        if self.connecting:
            self.overlapping_connects += 1
            return Message.new_error(call, "org.bluez.Error.InProgress", "In Progress")
        if peripheral.failing_connects:
            peripheral.failing_connects -= 1
            return Message.new_error(call, "org.bluez.Error.Failed", "Software caused abort")
        self.connecting = True
        asyncio.get_running_loop().call_later(0.01, self._finish_connecting, call, peripheral)
        return True

    def _finish_connecting(self, call, peripheral):
        self.connecting = False
        self.connect(peripheral)
        self.bus.send(Message.new_method_return(call))

    def connect(self, peripheral):
        self._advertise(peripheral)
        peripheral.connected = True
        peripheral.connections += 1
        self._change(peripheral.path, DEVICE, Connected=True)
        for number, (service, characteristics) in enumerate(peripheral.device.services.items(), 1):
            service_path = f"{peripheral.path}/service{16 * number:04x}"
            self._add(service_path, SERVICE, UUID=service, Device=peripheral.path, Primary=True)
            for handle, (uuid, flags) in enumerate(characteristics.items(), 16 * number + 1):
                path = peripheral.paths[uuid] = f"{service_path}/char{handle:04x}"
                self._add(path, CHARACTERISTIC, UUID=uuid, Service=service_path, Flags=flags)
        self._change(peripheral.path, DEVICE, ServicesResolved=True)

    def _add(self, path, interface, **values):
        self.objects[path] = {interface: variants(**values)}
        self._signal("/", OBJECTS, "InterfacesAdded", "oa{sa{sv}}", path, self.objects[path])

    def _change(self, path, interface, **values):
        self.objects[path][interface].update(changed := variants(**values))
        properties = "org.freedesktop.DBus.Properties"
        self._signal(path, properties, "PropertiesChanged", "sa{sv}as", interface, changed, [])

    def _signal(self, path, interface, member, signature, *body):
        self.bus.send(Message.new_signal(path, interface, member, signature, list(body)))


@asynccontextmanager
async def fake_bluez(address, models, **options):
    bluez = FakeBluez(address, models, **options)
    await bluez.start()
    try:
        yield bluez
    finally:
        await bluez.kill()


async def until(condition, timeout_s=60):
    async with asyncio.timeout(timeout_s):
        while not (value := condition()):
            await asyncio.sleep(0.01)
    return value

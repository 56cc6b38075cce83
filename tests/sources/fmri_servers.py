"""Real-time fMRI programs on 127.0.0.1, written from their protocols."""

import json
import re
import struct

from tests.sources.servers import Server


class Program(Server):
    """`volumes` holds (left, right) by number from 0. `rubbish` replaces every reply."""

    def __init__(self):
        super().__init__()
        self.volumes, self.rubbish, self.faults, self.asked = {}, None, [], 0

    def add(self, number, values):
        self.volumes = self.volumes | {number: values}

    def reply(self, client, content):
        content = self.rubbish or content
        client.sendall(content[:5])
        client.sendall(content[5:])
        self.asked += 1


def tbv_frame(name, rest=b""):
    content = struct.pack(">I", len(name) + 1) + name + b"\0" + rest
    return struct.pack(">q", len(content)) + content


class TbvServer(Program):
    def __init__(self, greets=True):
        super().__init__()
        self.source = {"source": "tbv", "address": self.address, "rois": {"left": 1, "right": 0}}
        self.greets, self.listeners, self.roi_count, self.is_busy = greets, [], 2, False

    def add(self, number, values):
        super().add(number, values)
        self.is_busy = False
        self.push(b"PostStepCalled")

    def push(self, event):
        for client in list(self.listeners):
            try:
                client.sendall(tbv_frame(event, b"\0\0\0\0" * self.greets))
            except OSError:
                self.listeners.remove(client)

    def serve(self, client):
        with client.makefile("rb") as stream:
            while head := stream.read(8):
                name, _, rest = stream.read(int.from_bytes(head))[4:].partition(b"\0")
                if not name.endswith(b"Socket"):
                    self.reply(client, self.answer(name, rest))
                    continue
                if self.greets:
                    client.sendall(tbv_frame(name, struct.pack(">3i", 3, 0, 0)))
                if name == b"Execute Socket":
                    self.listeners.append(client)
                    if not self.is_busy:
                        self.push(b"PostStepCalled")

    def answer(self, name, rest):
        volumes = self.volumes
        if name == b"tGetMeanOfROIAtTimePoint":
            roi, time = struct.unpack(">2i", rest)
            if roi >= self.roi_count:
                self.faults.append(roi)
            return tbv_frame(name, rest + struct.pack(">f", volumes.get(time, (0, 0))[1 - roi]))
        current = max(volumes, default=-1) + 1 + self.is_busy
        number = {b"tGetCurrentTimePoint": current, b"tGetNrOfROIs": self.roi_count}[name]
        return tbv_frame(name, struct.pack(">i", number))


class PynealServer(Program):
    def __init__(self):
        super().__init__()
        keys = {"right": "b", "left": "a"}
        self.source = {"source": "pyneal", "address": self.address, "rois": keys}

    def serve(self, client):
        with client:
            request = client.recv(16)
            if not re.fullmatch(rb"\d{4}", request):
                self.faults.append(request)
                return
            values = self.volumes.get(int(request), ())
            results = dict(zip("ab", values, strict=False), foundResults=bool(values))
            self.reply(client, json.dumps(results).encode() + b"\n")


class MurfiServer(Program):
    def __init__(self):
        super().__init__()
        masks = {"right": "b", "left": "a"}
        self.source = {"source": "murfi", "address": self.address, "rois": masks}

    def serve(self, client):
        with client, client.makefile() as stream:
            request, volumes, found = stream.readline(), self.volumes, ""
            gets = re.findall(r'dataid=":\*:\*:\*:([\d*]+):\*:\*:roi-weightedave:(\w):"', request)
            for point, mask in reversed(gets):
                tr = max(volumes, default=-1) + 1 if point == "*" else int(point)
                values = dict(zip("ab", volumes.get(tr - 1, ()), strict=False))
                if mask in values:
                    found += (
                        f'<data name="roi-weightedave" roi="{mask}" tr="{tr}" dataid=":1:1:7:{tr}'
                        f':mri:roi-combine:roi-weightedave:{mask}:">{values[mask]:f} </data>'
                    )
            self.reply(client, f'<?xml version="1.0" ?><info>{found}</info>\n'.encode())

"""Moves the state between a case's time folders and the optimizer's one vector."""

import re

import numpy as np

from .case import Case
from .errors import Failure
from .fields import Base, Layout, PatchEntry, Values, read_field
from .mesh import Part
from .settings import StateField
from .sizes import Fields, Sizes

_FIELD_CLASS = re.compile(rb"class\s+(vol|surface)\w+Field\b")


class State:
    """Which fields there are, and which patches store values, is known only once the solver has
    written them. Entries that patches store beside `value` have names like "p_rgh (gradient)"."""

    def __init__(self, case: Case) -> None:
        self.sizes: Sizes
        self.names = [field.name for field in case.settings.state]
        self.written: list[str] = []  # all fields that the solver writes and might read
        self._case = case
        self._layouts: dict[str, Layout] = {}
        self._entries: dict[str, PatchEntry] = {}
        self._is_narrow = False
        self._generation = 0
        self._derived: dict[tuple[int, str], Base] = {}  # for fields with no initial file: phi

    @property
    def known(self) -> bool:
        # A new serial mesh of the same size numbers its cells as before; a decomposed one may not.
        same_parts = self._generation == self._case.generation or len(self._case.parts) == 1
        return bool(self._layouts) and same_parts and self._extent == self._mesh_extent()

    def survey(self, time: str) -> None:
        """Finds the fields in a folder that only the solver has written to."""
        def is_field(name: str) -> bool:
            with (folder / name).open("rb") as file:
                return bool(_FIELD_CLASS.search(file.read(4096)))

        folder = self._case.parts[0].folder / time
        self.written = sorted(path.name for path in folder.iterdir() if path.is_file()
                              and not path.name.endswith("_0") and is_field(path.name))
        self.names = self.names or self.written
        if not self.names:
            raise Failure("The solver wrote no fields. Several regions are not supported.")

    def _learn(self, time: str) -> None:
        parts, whole = self._case.parts, self._case.whole
        written = {name: read_field(parts[0], time, name).dictionary() for name in self.names}
        layouts = {name: Layout(name, field, whole) for name, field in written.items()}
        self._entries = {f"{name} ({entry.key})": entry for name, field in written.items()
                         for entry in PatchEntry.all_of(layouts[name], field, whole)
                         if not self._is_narrow}
        self._derived = {
            (rank, name): Base.of(part.folder / time / name, self._case.folder)
            for rank, part in enumerate(parts) for name in self.names
            if name not in self._case.initial_fields(part)}
        is_first, self._layouts = not self._layouts, layouts
        if is_first:
            self._make_sizes()
        self._generation = self._case.generation
        self._extent = self._mesh_extent()

    def _make_sizes(self) -> None:
        given = {field.name: field for field in self._case.settings.state}
        self.sizes = Sizes([given.get(name) or StateField(name, None, None)
                            for name in self._lengths()], logarithms=not self._is_narrow)

    def _lengths(self) -> dict[str, int]:
        blocks: dict[str, Layout | PatchEntry] = {**self._layouts, **self._entries}
        return {name: block.rows * block.width for name, block in blocks.items()}

    def _mesh_extent(self) -> list[object]:
        return [self._case.whole.cells.size, self._case.whole.patches]

    def read(self, time: str) -> Fields:
        if not self.known:
            self._learn(time)
        parts = self._case.parts
        fields = {}
        for name, layout in self._layouts.items():
            written = [read_field(part, time, name).dictionary() for part in parts]
            fields[name] = layout.gather(parts, written).ravel()
            if not np.isfinite(fields[name]).all():
                raise Failure(f"The solver diverged: {name} is not finite.")
            fields |= {block: entry.gather(parts, written).ravel()
                       for block, entry in self._entries.items() if entry.field == name}
        return {name: fields[name] for name in self._lengths()}

    def unpack(self, vector: Values) -> Fields | None:
        return self.sizes.unpack(vector, self._lengths())

    def narrow_to(self, vector: Values) -> bool:
        """Whether `vector` holds the fields that the user has listed and no more, as in format 1 of
        the checkpoint. If so, all states do from then on."""
        listed = self._case.settings.state
        lengths = {field.name: self._lengths()[field.name] for field in listed}
        if not listed or Sizes(listed, logarithms=False).unpack(vector, lengths) is None:
            return False
        self._entries, self._is_narrow = {}, True
        self._make_sizes()
        return True

    def write(self, time: str, fields: Fields | None) -> None:
        """Makes the folder to start from: `fields`, or with None the case's initial fields."""
        for rank, part in enumerate(self._case.parts):
            if time == "0" and self._case.has_own_initial_fields(part):
                continue
            (part.folder / time).mkdir(exist_ok=True)
            for name, text in self._files(rank, part, fields or {}).items():
                (part.folder / time / name).write_bytes(text)

    def _files(self, rank: int, part: Part, fields: Fields) -> dict[str, bytes]:
        initial = self._case.initial_fields(part)
        files = {name: base.cold_file(part, name)
                 for name, base in initial.items() if name not in fields}
        for name, layout in self._layouts.items() if fields else ():
            base = initial.get(name) or self._derived[rank, name]
            entries = [pair for block, entry in self._entries.items() if entry.field == name
                       for pair in entry.texts(part, fields[block].reshape(-1, entry.width))]
            files[name] = layout.restart_file(part, base, fields[name].reshape(-1, layout.width),
                                              entries)
        return files

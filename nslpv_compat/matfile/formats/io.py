"""MAT-files of every version to plain values and back."""

from __future__ import annotations

import gzip
import io
import os
import shutil
import tempfile
import warnings
from collections.abc import Container, Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...errors import InputError
from ...files import PathLike, replacing
from ._octave import as_utf8, is_octave_text, read_octave
from ._python import checked_name, matlab_value, restyled
from ._v5 import read_v4, read_v5, v4_header
from .limits import Budget, Refusal, damaged
from .values import is_cell, is_struct

FORMATS = ("7", "7.3", "6")
_HEAD = 65536
_FOREIGN = {
    b"Octave-1-": "in Octave's own binary format. In Octave, load it and use save -v7",
    b"\x89HDF": "plain HDF5, as from Octave's save -hdf5, and no MAT-file. Save it with -v7",
    b"PK\3\4": "a zip archive (or .npz, .slx, .xlsx), and no MAT-file. Unpack it, or use save -v7",
    b"\x93NUMPY": "a NumPy file, and no MAT-file. Write its arrays with nslpv_compat.savemat",
    b"version https://git-lfs": "a Git LFS pointer to a MAT-file. Run git lfs pull",
    b"<": "a web page or XML, and no MAT-file. Download the raw file",
    b"MATLAB ": "a MAT-file with a truncated or damaged header. Copy it again, in binary mode",
}


def _unzipped(file: IO[bytes]) -> IO[bytes]:
    budget, plain = Budget(), io.BytesIO()
    file.seek(0)
    with gzip.GzipFile(fileobj=file, mode="rb") as packed:
        _version(packed.read(_HEAD))
        packed.seek(0)
        # gzip declares its size only modulo 4 GiB, so measure before keeping anything.
        while chunk := packed.read(2**22):
            budget.take(len(chunk))
        packed.seek(0)
        shutil.copyfileobj(packed, plain)
    plain.seek(0)
    return plain


def _version(head: bytes) -> str:
    """Told from the version bytes, since some writers of 7.3 put "MATLAB 5.0" in the text."""
    marks = {b"\0\1IM": "5", b"\1\0MI": "5", b"\0\2IM": "7.3", b"\2\0MI": "7.3"}
    if head[124:128] in marks and 0 not in head[:4]:
        return marks[head[124:128]]
    if v4_header(head):
        return "4"
    if is_octave_text(head):
        return "text"
    if not head:
        raise Refusal("it is empty, and no MAT-file. Save it again.")
    known = [what for start, what in _FOREIGN.items() if as_utf8(head).lstrip().startswith(start)]
    other = "no MAT-file, nor Octave's text format. Save it with save -v7, and not with -ascii"
    raise Refusal(f"it is {[*known, other][0]}.")


def _read(file: IO[bytes], wanted: Container[str] | None) -> dict[str, Any]:
    if not file.seekable():
        file = _spooled(file)
    file.seek(0)
    if file.read(2) == b"\x1f\x8b":
        file = _unzipped(file)
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    version = _version(file.read(_HEAD))
    file.seek(0)
    if version == "text":
        Budget().take(size)
        return read_octave(file.read(), wanted)
    if version == "7.3":
        from ._v73 import read_v73

        return read_v73(file, wanted)
    return (read_v4 if version == "4" else read_v5)(file, wanted)


def _spooled(pipe: IO[bytes]) -> IO[bytes]:
    budget, copy = Budget(), io.BytesIO()
    while chunk := pipe.read(2**20):
        budget.take(copy.write(chunk))
    return copy


def loadmat(
    file_name: PathLike | IO[bytes],
    mdict: dict[str, Any] | None = None,
    appendmat: bool = True,
    *,
    variable_names: Iterable[str] | None = None,
    squeeze_me: bool = False,
    struct_as_record: bool = True,
    simplify_cells: bool = False,
    chars_as_strings: bool = True,
    spmatrix: bool = False,
    mat_dtype: bool = True,
) -> dict[str, Any]:
    """Read a MAT-file of version 4 to 7.3, or Octave's text format, gzipped or not.

    Every version gives the same values, in the conventions of `scipy.io.loadmat`: arrays of two
    or more dimensions, object arrays for cells, record arrays for structs, and one string per row
    of text. Unlike there, each array has its MATLAB class, MATLAB's objects are decoded by
    mat-io, and the keys are the variables alone.

    Parameters
    ----------
    file_name : path or binary file
    mdict : dict, optional
        Receives the variables.
    appendmat : bool
        Try the name with ".mat" if there is no such file.
    variable_names : sequence of str, optional
        Read only these.
    squeeze_me, struct_as_record, simplify_cells, chars_as_strings, spmatrix : bool
        As in SciPy. Squeezing loses the difference between rows, columns and empty sizes.
    mat_dtype : bool
        Accepted for SciPy's sake: arrays always have their MATLAB class.

    Raises
    ------
    InputError
        If the file is missing, foreign, damaged, or past the limits in docs/models.md.
    """
    source: Any = file_name
    opened = hasattr(source, "read")
    if not opened:
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"Expected a file name, not {type(source).__name__}.")
        source = resolved(source) if appendmat else source
    names = [variable_names] if isinstance(variable_names, str) else variable_names
    label = getattr(source, "name", "the file") if opened else source
    try:
        with nullcontext(source) if opened else open(source, "rb") as file:
            try:
                with warnings.catch_warnings():
                    # SciPy only warns of a variable that it cannot read.
                    warnings.filterwarnings("error", "Unreadable variable")
                    variables = _read(file, None if names is None else set(names))
            except (Refusal, MemoryError):
                raise
            except Exception as error:
                raise damaged(str(error) or type(error).__name__) from error
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror or error}.") from None
    except Refusal as refusal:
        raise InputError(f"Cannot read {label}: {refusal}") from refusal.__cause__
    if squeeze_me or simplify_cells or spmatrix or not (struct_as_record and chars_as_strings):
        variables = {
            name: restyled(
                value,
                squeeze=squeeze_me or simplify_cells,
                records=struct_as_record and not simplify_cells,
                simplify=simplify_cells,
                strings=chars_as_strings,
                spmatrix=spmatrix,
            )
            for name, value in variables.items()
        }
    if mdict is None:
        return variables
    mdict.update(variables)
    return mdict


def resolved(path: PathLike) -> PathLike:
    """As in MATLAB, a name may leave out ".mat"."""
    longer = f"{os.fspath(path)}.mat"
    return longer if not os.path.isfile(path) and os.path.isfile(longer) else path


def _across_second_axis(lines: Any) -> Any:
    """mat-io pads text with NULs, and lays it along the second axis where SciPy has the last."""
    if not (lines.size and (width := np.char.str_len(lines).max())):
        return lines
    letters = np.char.ljust(lines, width).astype(f"U{width}")[..., None].view("U1")
    return np.moveaxis(letters, 1, -1).copy().view(f"U{letters.shape[1]}")[..., 0]


def _is_ascii(value: Any) -> bool:
    if is_struct(value):
        return all(_is_ascii(value[name]) for name in value.dtype.names)
    if is_cell(value):
        return all(map(_is_ascii, value.flat))
    return value.dtype.kind != "U" or all(line.isascii() for line in value.flat)


def _writable(value: Any, for_matio: bool) -> Any:
    if is_struct(value) and not value.dtype.names:
        if not for_matio:
            return {}  # SciPy writes a struct with no fields only from a dict.
        from matio.utils.matclass import EmptyMatStruct

        return EmptyMatStruct(np.empty(value.shape, object))
    if is_struct(value) or is_cell(value):
        for cell in [value[name] for name in value.dtype.names or ()] or [value]:
            for at in np.ndindex(cell.shape):
                cell[at] = _writable(cell[at], for_matio)
    return _across_second_axis(value) if for_matio and value.dtype.kind == "U" else value


def _write(path: Path, values: dict[str, Any], version: str, compress: bool) -> None:
    import scipy.io

    # SciPy writes text as UTF-8 under its count of letters, which Octave and mat-io then cut short.
    by_matio = version == "7.3" or (version != "4" and not all(map(_is_ascii, values.values())))
    plain = {name: _writable(value, by_matio) for name, value in values.items()}
    if by_matio:
        import matio

        layout = "v7.3" if version == "7.3" else "v7"
        matio.save_to_mat(str(path), plain, layout, do_compression=compress and version != "6")
        if version == "7.3":
            with open(path, "r+b") as file:
                file.write(b"MATLAB 7.3")  # mat-io's text says 5.0, and some readers go by it.
        return
    for name, value in values.items() if version == "4" else ():
        if value.ndim > 2 or value.dtype.kind in "OV":
            raise InputError(f'Version 4 holds only matrices and text, not {name}; use format="7".')
    with open(path, "wb") as file:
        scipy.io.savemat(
            file,
            plain,
            format="4" if version == "4" else "5",
            long_field_names=version != "4",
            do_compression=compress and version != "6",
        )


def savemat(
    file_name: PathLike | IO[bytes],
    mdict: Mapping[str, Any],
    appendmat: bool = True,
    format: str = "7",
    long_field_names: bool = True,
    do_compression: bool | None = None,
    oned_as: str = "row",
) -> None:
    """Write a MAT-file. A file that is there is replaced only once the new one is complete.

    Values are converted as by `scipy.io.savemat`, except that Python integers become doubles,
    None becomes ``[]``, and a list of matrices becomes a cell.

    Parameters
    ----------
    file_name : path or binary file
    mdict : mapping
        The variables. SciPy's ``__header__`` and the like are left out.
    appendmat, long_field_names : bool
        Accepted for SciPy's sake: the name is used as given, and fields may have 63 characters.
    format : {"7", "7.3", "6", "5", "4"}
        The MAT-file version; "5" is SciPy's name for 6. Octave cannot read 7.3.
    do_compression : bool, optional
        By default version 7 is compressed. In 7.3, large arrays always are.
    oned_as : {"row", "column"}
        What a 1-D array becomes.
    """
    version = str(format).removeprefix("-").removeprefix("v")
    if version not in (*FORMATS, "5", "4"):
        raise InputError(f"There is no format {format!r}; choose from {', '.join(FORMATS)} and 4.")
    if oned_as not in ("row", "column"):
        raise InputError(f'oned_as is "row" or "column", not {oned_as!r}.')
    if not isinstance(mdict, Mapping):
        raise InputError(f"savemat needs a file and then a dict, not {type(mdict).__name__}.")
    values = {
        checked_name(name): matlab_value(value, name, oned_as)
        for name, value in mdict.items()
        if not str(name).startswith("__")
    }
    compress = version == "7" if do_compression is None else do_compression
    if isinstance(file_name, str | os.PathLike):
        with replacing(file_name) as scratch:
            _write(scratch, values, version, compress)
        return
    with tempfile.TemporaryDirectory() as folder:
        _write(scratch := Path(folder, "scratch.mat"), values, version, compress)
        file_name.write(scratch.read_bytes())

"""Named numpy arrays in a zip archive. Pickled members stay unopened."""

import io
import zipfile

from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import DataFile, check_unpacked, opening
from nudd_hw.analysis.readers.formats.npy import plain_array
from nudd_hw.analysis.readers.formats.packing import is_npz, zip_members
from nudd_hw.analysis.readers.layouts.nested import nested_sheet
from nudd_hw.analysis.readers.remedies import with_remark
from nudd_hw.analysis.readers.sheet import Sheet
from nudd_hw.errors import InputError, brief, listing


def recognises(file: DataFile, options: ReadOptions) -> bool:
    return is_npz(zip_members(file))


def read(file: DataFile, options: ReadOptions) -> Sheet:
    members = zip_members(file)
    check_unpacked(sum(member.file_size for member in members))
    arrays, pickled = {}, []
    with opening("archive"), zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        for member in (member for member in members if member.filename.endswith(".npy")):
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                array = plain_array(stream)
            if array is None:
                pickled.append(brief(name))
            else:
                arrays[name] = array if array.ndim else array.item()
    try:
        sheet = nested_sheet(arrays, options)
    except InputError as error:
        if not pickled:
            raise
        raise with_remark(error, f"Pickled members are never opened: {listing(pickled)}.") from None
    if pickled:
        sheet.notes.insert(0, f"Pickled, and so not opened: {listing(pickled)}.")
    return sheet.read_as(".npz")

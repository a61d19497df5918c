"""Plates and collections: bad wells, going on after a stop, and what is copied along."""

import os
import shutil
from pathlib import Path

import numpy as np
import ome_types
import pytest
import zarr
from instruments import ome_image, ome_xml, write_plate
from numpy.testing import assert_array_equal

import napari_exact_histogram as eh
from napari_exact_histogram._io import formats

CHUNK = Path("in.zarr/A/2/0/0/c/0/0")


@pytest.fixture
def fields(noise):
    fields = {path: noise(20, 24) for path in ("A/1/0", "A/1/1", "A/2/0", "B/2/0")}
    write_plate("in.zarr", fields, "0.5")
    return fields


def fail_once(cli, line):
    """Run a line while one field is damaged, and then mend that."""
    good = CHUNK.read_bytes()
    CHUNK.write_bytes(b"spoilt")
    printed = cli(line, status=1)
    CHUNK.write_bytes(good)
    return printed


def assert_plate_is(expected):
    for path, plane in expected.items():
        assert_array_equal(zarr.open_array(f"out.zarr/{path}/0", mode="r")[:], plane)
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("flag", ["", "--skip-existing --workers 1"])
def test_only_the_bad_field_is_done_again(cli, fields, flag):
    assert "since A/2/0 failed" in fail_once(cli, "equalize in.zarr out.zarr")
    assert not Path("out.zarr").exists()
    assert "1 done, 3 skipped, 0 failed" in cli(f"equalize in.zarr out.zarr {flag}")
    assert_plate_is({path: eh.equalize(plane) for path, plane in fields.items()})


@pytest.mark.parametrize("lost", ["A/2", "A/2/0", "A/2/0/0", "A/2/zarr.json", "A/2/0/zarr.json"])
def test_a_well_with_damaged_metadata_fails_alone(cli, fields, lost):
    Path("in.zarr", lost).rename("saved")
    if lost.endswith("json"):
        Path("in.zarr", lost).write_text("{")
    printed = cli("equalize in.zarr out.zarr", status=1)
    assert "since A/2" in printed
    assert "3 done, 0 skipped, 1 failed" in printed
    Path("saved").replace(Path("in.zarr", lost))
    assert "1 done, 3 skipped" in cli("equalize in.zarr out.zarr --skip-existing")
    assert_plate_is({path: eh.equalize(plane) for path, plane in fields.items()})


def test_an_interrupted_plate_goes_on(cli, fields, monkeypatch):
    write = formats.write

    def stop_in_the_last_well(path, picture, **options):
        write(path, picture, **options)
        if np.array_equal(picture.data, eh.equalize(fields["B/2/0"])):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(formats, "write", stop_in_the_last_well)
        cli("equalize in.zarr out.zarr --workers 1", status=130)
    assert sorted(os.listdir()) == [".out.zarr.unfinished", "in.zarr"]
    assert "1 done, 3 skipped" in cli("equalize in.zarr out.zarr --skip-existing")
    assert_plate_is({path: eh.equalize(plane) for path, plane in fields.items()})


def test_a_failure_while_the_plate_is_put_together_loses_no_field(cli, fields):
    Path("in.zarr/OME").mkdir()
    (link := Path("in.zarr/OME/METADATA.ome.xml")).symlink_to("nowhere")
    cli("equalize in.zarr out.zarr", status=1)
    link.unlink()
    assert "0 done, 4 skipped" in cli("equalize in.zarr out.zarr")
    assert_plate_is({path: eh.equalize(plane) for path, plane in fields.items()})


def test_a_level_may_be_named_by_a_number(cli, fields):
    described = Path("in.zarr/A/1/0/zarr.json")
    described.write_text(described.read_text().replace('"path": "0"', '"path": 0'))
    assert '"path": 0' in described.read_text()
    cli("equalize in.zarr out.zarr")
    assert_plate_is({path: eh.equalize(plane) for path, plane in fields.items()})


def test_other_flags_start_afresh(cli, fields):
    fail_once(cli, "equalize in.zarr out.zarr")
    assert "4 done" in cli("equalize in.zarr out.zarr --levels 7 --skip-existing")
    assert_plate_is({path: eh.equalize(plane, levels=7) for path, plane in fields.items()})


@pytest.mark.parametrize(
    "line", ["match in.zarr out.zarr --reference r.npy", "run r.json in.zarr out.zarr"]
)
def test_a_changed_reference_or_recipe_starts_afresh(cli, fields, noise, line):
    def prepare(reference):
        np.save("r.npy", reference)
        cli("match r.npy o.npy --reference r.npy --save-recipe r.json --overwrite")

    prepare(noise(20, 24))
    fail_once(cli, line)
    prepare(reference := noise(20, 25) + 100)
    assert "4 done" in cli(f"{line} --skip-existing")
    assert_plate_is({path: eh.match(plane, reference) for path, plane in fields.items()})


def test_a_changed_field_is_done_again(cli, fields, noise):
    fail_once(cli, "equalize in.zarr out.zarr")
    zarr.open_array("in.zarr/A/1/1/0")[:] = fields["A/1/1"] = noise(20, 24)
    assert "2 done, 2 skipped" in cli("equalize in.zarr out.zarr --skip-existing")
    assert_plate_is({path: eh.equalize(plane) for path, plane in fields.items()})


def test_a_curve_that_lacked_a_well_is_not_kept(cli, fields):
    line = "equalize in.zarr out.zarr --one-curve --skip-existing"
    assert "since A/2/0 failed" in fail_once(cli, line)
    assert "4 done" in cli(line)
    curve = eh.targets.fitted_on(list(fields.values()), eh.targets.uniform())
    assert_plate_is({path: eh.specify(plane, curve) for path, plane in fields.items()})


def test_the_kept_fields_are_no_input(cli, fields):
    fail_once(cli, "equalize in.zarr out.zarr")
    field = next(Path(".out.zarr.unfinished").glob("*/0"))
    for argument in field, ".out.zarr.unfinished", "'.*/*/*'":
        cli(f"equalize {argument} other", status=1)
    assert not Path("other").exists()


@pytest.fixture
def labels(fields, noise):
    group = zarr.create_group("in.zarr/A/1/1/labels", attributes={"ome": {"labels": ["nuclei"]}})
    return group.create_group("nuclei").create_array("0", data=noise(20, 24))


def test_labels_are_copied_and_the_plate_can_still_be_replaced(cli, labels):
    for _ in range(3):
        assert "warning" not in cli("equalize in.zarr out.zarr --overwrite")
    copy = zarr.open_group("out.zarr/A/1/1/labels", mode="r")
    assert copy.attrs["ome"] == {"labels": ["nuclei"]}
    assert_array_equal(copy["nuclei/0"][:], labels[:])
    assert "label images are not copied" in cli("equalize in.zarr files --format tif")


@pytest.mark.parametrize("where", ["A/1/1/labels/nuclei", "A/1/1/labels/cells", "A/2/0/labels/new"])
def test_labels_that_were_edited_or_added_are_never_replaced(cli, labels, where):
    cli("equalize in.zarr out.zarr")
    if where.endswith("nuclei"):
        zarr.open_array(f"out.zarr/{where}/0")[3, 4] = 200
    else:
        shutil.copytree("in.zarr/A/1/1/labels/nuclei", f"out.zarr/{where}")
    assert "labels, and is never replaced" in cli("equalize in.zarr out.zarr --overwrite", status=1)


def test_a_collection_keeps_its_ome_xml_with_the_new_type(cli, fields):
    root = zarr.create_group("set.zarr", attributes={"ome": {"bioformats2raw.layout": 3}})
    root.create_group("OME", attributes={"ome": {"series": ["0", "1"]}})
    for number in "01":
        shutil.copytree(f"in.zarr/A/1/{number}", f"set.zarr/{number}")
    images = [ome_image(n, "<MetadataOnly/>", z=1, more='SignificantBits="7"') for n in (0, 1)]
    Path("set.zarr/OME/METADATA.ome.xml").write_text(ome_xml("set", "".join(images)))
    line = "equalize set.zarr out.zarr --dtype uint16 --overwrite"
    cli(line)
    cli(line)
    xml = Path("out.zarr/OME/METADATA.ome.xml")
    described = [image.pixels for image in ome_types.from_xml(xml).images]
    assert [(one.type.value, one.significant_bits) for one in described] == [("uint16", None)] * 2
    assert zarr.open_group("out.zarr/OME", mode="r").attrs["ome"] == {"series": ["0", "1"]}
    xml.write_text(xml.read_text() + "<!-- checked -->")
    assert "OME, and is never replaced" in cli(line, status=1)


@pytest.mark.parametrize("group", ["", "A", "A/1"])
def test_attributes_added_to_a_plate_are_spared(cli, fields, group):
    zarr.open_group("in.zarr/A/1").attrs["cells"] = "HeLa"
    cli("equalize in.zarr out.zarr")
    cli("equalize in.zarr out.zarr --overwrite")
    zarr.open_group(f"out.zarr/{group}").attrs["treatment"] = "nocodazole"
    assert "'treatment'" in cli("equalize in.zarr out.zarr --overwrite", status=1)


def test_groups_are_found_in_the_names_of_wells(cli, fields):
    cli("equalize in.zarr out.zarr --one-curve --group '/([AB])/'")
    rows = {row: [plane for path, plane in fields.items() if path[0] == row] for row in "AB"}
    curves = {row: eh.targets.fitted_on(rows[row], eh.targets.uniform()) for row in rows}
    assert_plate_is({path: eh.specify(plane, curves[path[0]]) for path, plane in fields.items()})
    cli("equalize in.zarr some --one-curve --group A/1", status=1)
    assert not Path("some/in.zarr").exists()


def test_one_curve_gives_all_fields_one_display_range(cli, noise):
    write_plate("in.zarr", {"A/1/0": noise(20, 24) // 20, "A/2/0": noise(20, 24)}, "0.5")
    cli("enhance in.zarr out.zarr --one-curve")
    for field in ("A/1/0", "A/2/0"):
        [channel] = zarr.open_group(f"out.zarr/{field}").attrs["ome"]["omero"]["channels"]
        assert (channel["window"]["start"], channel["window"]["end"]) == (0, 255)


@pytest.mark.parametrize(("shape", "count"), [((300, 600), 1), ((20, 24), 3)])
def test_a_field_keeps_as_many_levels_as_its_labels(shape, count, cli, noise):
    write_plate("in.zarr", {"A/1/0": noise(*shape)}, "0.5")
    field = zarr.open_group("in.zarr/A/1/0")
    ome = field.attrs["ome"]
    ome["multiscales"][0]["datasets"] = ome["multiscales"][0]["datasets"][:1] * count
    field.attrs["ome"] = ome
    field.create_group("labels", attributes={"ome": {"labels": []}})
    cli("enhance in.zarr out.zarr")
    [written] = zarr.open_group("out.zarr/A/1/0").attrs["ome"]["multiscales"]
    assert len(written["datasets"]) == count


def test_a_plate_with_its_own_fade_tables_can_be_replaced(cli, noise):
    write_plate("in.zarr", {"A/1/0": noise(20, 24)}, "0.5")
    field = zarr.open_group("in.zarr/A/1/0")
    field.create_array("0", data=noise(5, 20, 24), dimension_names=list("tyx"), overwrite=True)
    ome = field.attrs["ome"]
    ome["multiscales"][0]["axes"].insert(0, {"name": "t", "type": "time"})
    ome["multiscales"][0]["datasets"][0]["coordinateTransformations"][0]["scale"].insert(0, 1)
    field.attrs["ome"] = ome
    line = "correct-bleaching in.zarr out.zarr --save-fade --overwrite"
    cli(line)
    assert Path("out.zarr/A/1/0-fade.csv").is_file()
    cli(line)
    Path("out.zarr/A/1/mine-fade.csv").write_text("1,2")
    assert "mine-fade.csv" in cli(line, status=1)


def wells_of(plate):
    listed = zarr.open_group(plate, mode="r").attrs.asdict()
    return [well["path"] for well in listed.get("ome", listed)["plate"]["wells"]]


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_wells_that_list_no_images_are_named_and_the_output_is_sound(cli, noise, version):
    fields = {path: noise(20, 24) for path in ("A/1/0", "A/2/0", "A/2/1", "B/2/0")}
    write_plate("in.zarr", fields, version)
    zarr.open_group("in.zarr/A/2").attrs.put({})
    empty = {"well": {"images": []}}
    zarr.open_group("in.zarr/B/2").attrs.put(empty if version == "0.4" else {"ome": empty})
    printed = cli("equalize in.zarr out.zarr -q")
    assert "in.zarr: warning: these wells hold no image, and are left out: B/2" in printed
    assert "in.zarr: warning: well A/2 does not list its images" in printed
    del fields["B/2/0"]
    assert_plate_is({path: eh.equalize(plane) for path, plane in fields.items()})
    assert wells_of("out.zarr") == ["A/1", "A/2"]
    assert not cli("equalize out.zarr again.zarr -q")


def test_damaged_labels_and_tables_are_pointed_out(cli, fields):
    zarr.create_group("in.zarr/A/2/0/labels")
    zarr.create_group("in.zarr/A/2/0/labels/nuclei")
    Path("in.zarr/A/2/0/labels/nuclei/zarr.json").write_text('{"zarr_for')
    zarr.create_group("in.zarr/B/2/0/tables")
    printed = cli("equalize in.zarr out.zarr -q")
    assert f"{Path('A/2/0/labels/nuclei/zarr.json')} is damaged" in printed
    assert "its tables are not copied" in printed


def test_a_damaged_reference_is_named(cli, fields):
    CHUNK.write_bytes(b"spoilt")
    references = "--reference in.zarr/A/1/0 --reference in.zarr/A/2/0"
    printed = cli(f"match in.zarr/B/2/0 out.zarr {references}", status=2)
    assert f"--reference {Path('in.zarr/A/2/0')}: it is truncated or damaged" in printed

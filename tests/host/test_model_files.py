import json

import pytest

from ictus import IctusError, load_model, save_model
from ictus.model import Filter, load_models
from support import models


@pytest.fixture
def path(tmp_path):
    save_model(models.model(kind="rbf", training={"subjects": ["Zoë"]}), tmp_path / "model.json")
    return tmp_path / "model.json"


def test_a_model_survives_its_file(path):
    assert load_model(path) == models.model(kind="rbf", training={"subjects": ["Zoë"]})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_still_opens(path, encoding):
    expected = load_model(path)
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert load_model(path) == expected


def test_the_digest_follows_what_decides_the_output_and_nothing_else():
    model = models.model()
    assert model.replace(training={"note": 1}).digest == model.digest
    assert model.replace(threshold=0.51).digest != model.digest


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=99), "format version 99.*Upgrade"),
        (lambda d: d.pop("version"), "damaged: its version"),
        (lambda d: d.pop("format"), "not an Ictus model"),
        (lambda d: d.pop("classifier"), "damaged: classifier: Field required"),
        (lambda d: d.update(threshold=7), "damaged: threshold"),
        (lambda d: d.update(stages=[{"stage": "os"}]), "unknown stage 'os'"),
        (lambda d: d["classifier"]["vectors"][3].pop(), "one value a feature"),
        (lambda d: d["classifier"].update(intercept=float("nan")), "finite"),
        (lambda d: d["classifier"].update(features=["wrong"] * 4), "Unknown feature 'wrong'"),
        (lambda d: d["signal"].update(hop=0.003), "whole number"),
        (lambda d: d["signal"]["filter"]["sections"][1].__setitem__(5, 1.5), "unstable"),
    ],
)
def test_a_damaged_model_is_refused_with_the_cause(path, change, message):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
    with pytest.raises(IctusError, match=message):
        load_model(path)


@pytest.mark.parametrize("content", [b"", b'{"format": "ictus-mo', b"\x80\x04\x95", b"[" * 10**6])
def test_a_file_that_is_not_json_is_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(IctusError, match="not JSON"):
        load_model(path)


def test_models_that_share_a_name_take_their_files(tmp_path):
    paths = [tmp_path / "svm.json", tmp_path / "lda.json", tmp_path / "old" / "lda.json"]
    for path in paths:
        save_model(models.model(), path)
    assert [model.name for model in load_models(paths)] == ["svm", "lda", "lda-3"]


def test_kinds_that_were_fitted_on_other_features_are_refused():
    with pytest.raises(ValueError, match="detector's own features"):
        load_model("artefact").replace(classifier=models.classifier())


def test_a_filter_above_nyquist_is_refused():
    with pytest.raises(IctusError, match="60 Hz at a rate of 100 Hz"):
        Filter.design(100, notches=[60])

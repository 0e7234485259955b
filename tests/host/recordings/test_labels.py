from datetime import datetime, time

import edfio
import pandas as pd
import pytest

from ictus.errors import IctusError, IctusWarning
from ictus.recordings import Event, find_labels, read_events, write_events

EVENTS = [Event(1.5, 2.25, "sz"), Event(1200.0, 1.0, "blink")]
CLEAN = "onset,duration,label\n1.5,2.25,seizure\n1200,1,blink\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.upper(),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", "\r\n,,\r\n"),
        ("Anfälle, Start im März\n\n" + CLEAN).encode("cp1252"),
        "Type;Start (s);End (s)\nblink;1.200,00;1.201,00\nFocal seizure;1,50;3,75\n",
        "onset_ms,duration_ms,description\n1500,2250,SZ\n1200000,1000,blink\n",
        "start,stop,event\n00:00:01.5,00:00:03.75,ictal\n20:00,20:01,blink\n",
        "onset,label\n1.5,Seizure onset\n3.75,Seizure end\n",
        'onset,duration,label,note\n1.5,2.25,sz,"two\nlines"\n1200,1,blink,\n',
    ],
)
def test_a_label_table_reads_the_same_however_it_was_saved(write, content):
    events = read_events(write("a.csv", content))
    assert events == (EVENTS[:1] if "Seizure end" in str(content) else EVENTS)


@pytest.mark.parametrize(
    "label", ["no seizure", "non-seizure", "pre-ictal", "seizure?", "postictal"]
)
def test_a_word_that_only_mentions_a_seizure_is_not_one(write, label):
    (event,) = read_events(write("a.csv", f"onset,duration,label\n1,2,{label}\n"))
    assert not event.is_seizure


def test_a_map_renames_labels_whatever_their_case(write):
    path = write("a.csv", "onset,duration,label\n1,2,Anfall\n5,1,Ruhe\n")
    events = read_events(path, label_map={"ANFALL": "sz", "ruhe": "background"})
    assert [event.label for event in events] == ["sz", "bckg"]


def test_a_guessed_code_page_is_reported_when_a_label_depends_on_it(write):
    with pytest.warns(IctusWarning, match="Windows-1252"):
        (event,) = read_events(write("a.csv", "onset,label\n1,Gähnen\n", "cp1252"))
    assert event.label == "Gähnen"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("onset,duration,label\nsoon,2,sz\n", "Line 2 .* 'soon' under onset"),
        ("onset,duration,label\n#REF!,2,sz\n", "'#REF!' under onset"),
        ("onset,duration,label\n,2,sz\n", "no onset"),
        ("start,end,label\n5,2,sz\n", "ends before it starts"),
        ("onset,duration,label\n1,5,2,5,sz\n", "decimal marks"),
        ("a,b\n1,2\n", "not a label file"),
    ],
)
def test_a_bad_label_file_gets_its_line_and_cause(write, text, cause):
    with pytest.raises(IctusError, match=cause):
        read_events(write("a.csv", text))


def test_real_label_files_give_their_seizures(shared_data):
    folder = shared_data / "formats/annotations"
    tuh = read_events(folder / "aaaaapks_s012_t001.csv_bi")
    assert (len(tuh), tuh[0]) == (52, Event(4.9724, 31.3591, "sz", 1.0))
    assert [e.confidence for e in read_events(folder / "sample.tsv")] == [1.0, None, 0.0]
    summary = folder / "chb08-summary.txt"
    assert read_events(summary, recording="chb08_02.edf") == [Event(2670, 171, "sz")]
    assert read_events(summary, recording="chb08_03.edf") == []
    with pytest.raises(IctusError, match="Name one of them"):
        read_events(summary)


def test_tuhs_rows_a_channel_join_into_one_seizure(write):
    text = (
        "# version = csv_v1.0.0\n#\nchannel,start_time,stop_time,label,confidence\n"
        "FP1-F7,0,10,bckg,1\nFP1-F7,10,30,cpsz,1\nF7-T3,12,35,cpsz,1\nC3-CZ,0,60,bckg,1\n"
    )
    assert read_events(write("a.csv", text)) == [Event(10, 25, "sz_foc_ia", 1, ("Fp1-F7", "F7-T7"))]


def siena(file, begun, ended, onset, end):
    return (
        f"Seizure n 1\nFile name: {file}\nRegistration start time:{begun}\n"
        f"Registration end time: {ended}\nSeizure start time: {onset}\nSeizure end time: {end}\n"
    )


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("PN06-1.edf", siena("PNO6-1.edf", "10.00.00", "10.30.00", "10.01.00", "10:01.30")),
        ("PN11-1.edf", siena("PN11-.edf", "1 6.00.00", "16.30.00", "16.01.00", "16.01.30")),
        (
            "PN01-1.edf",
            siena("PN01.edf", "23.59.30", "01.00.00", "00.00.30", "00.01.00 opure 00.00.50"),
        ),
        (
            "PN10-4.5.6.edf",
            siena("PN10-4.5.6.edf", "10.00.00", "10.30.00", "@", "10.01.30").replace(
                "@", "10.00.50 (CLINICAL ONSET); 10.01.00 (ELECTRIC ONSET)"
            ),
        ),
    ],
)
def test_sienas_slips_of_the_pen_are_read_as_meant(write, file, text):
    assert read_events(write("list.txt", text), recording=file) == [Event(60, 30, "sz")]


def test_a_siena_seizure_an_hour_too_long_is_mended_aloud(write):
    path = write("list.txt", siena("PN00-3.edf", "18.15.00", "18.57.00", "18.16.00", "19.17.00"))
    with pytest.warns(IctusWarning, match="put back by one"):
        assert read_events(path) == [Event(60, 60, "sz")]


def test_a_files_own_start_overrules_a_siena_list_that_is_hours_out(write, write_edf):
    write(
        "Seizures-list-PN14.txt",
        siena("PN14-3.edf", "16.00.00", "19.02.00", "19.01.00", "19.01.30"),
    )
    path = write_edf("PN14-3.edf", seconds=120, starttime=time(19))
    with pytest.warns(IctusWarning, match="wrong start"):
        assert find_labels(path) == [Event(60, 30, "sz")]


def test_marks_inside_a_file_are_labels_only_if_they_are_understood(write_edf):
    notes = [edfio.EdfAnnotation(0, None, "Recording starts"), edfio.EdfAnnotation(2, 3, "Anfall")]
    path = write_edf(annotations=notes)
    assert find_labels(path) is None
    assert find_labels(path, label_map={"Anfall": "sz"}) == [Event(2, 3, "sz")]


def test_labels_past_the_end_are_doubted(write, write_edf):
    write("a_events.tsv", "onset\tduration\teventType\n5000\t100\tsz\n")
    with pytest.warns(IctusWarning, match="ends at 10 s"):
        find_labels(write_edf("a.edf"))


def test_written_events_come_back_and_their_text_stays_text(tmp_path):
    events = [Event(0.125, 2.0, '=say "hi"', 0.5, ("F7-T7", "T7-P7")), Event(4.0, 1.0, "sz")]
    write_events(tmp_path / "a.tsv", events[::-1], duration=60, start=datetime(2024, 1, 2, 3, 4, 5))
    assert read_events(tmp_path / "a.tsv") == events
    table = pd.read_csv(tmp_path / "a.tsv", sep="\t")
    assert table.eventType[0].startswith("'=")
    assert (table.dateTime[0], table.recordingDuration[0]) == ("2024-01-02 03:04:05", 60)


def test_no_events_are_written_as_one_row_of_background(tmp_path):
    write_events(tmp_path / "a.tsv", [], duration=60)
    assert (tmp_path / "a.tsv").read_text().splitlines() == [
        "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration",
        "0.00\t60.00\tbckg\tn/a\tn/a\tn/a\t60.00",
    ]

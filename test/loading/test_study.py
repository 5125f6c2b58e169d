import numpy as np

from coverage_planner.loading import load


def test_later_calls_add_to_the_same_notes_and_repeat_none(tmp_path):
    np.save(tmp_path / "d.npy", np.full((20, 20), 0.8))
    (tmp_path / "s.csv").write_text("x,y\n5,5\n90,5\n")
    study = load(desired=tmp_path / "d.npy", units="fraction", sensor_range=4, detection=0.6)
    notes = study.notes
    assert notes == []
    for _ in range(2):
        study.stations(tmp_path / "s.csv")
    assert notes == study.notes == [f"{tmp_path / 's.csv'}: 1 of 2 sensors lie outside the grid"]

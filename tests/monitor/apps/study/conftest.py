from contextlib import closing
from dataclasses import replace

import pytest

from calibration.experiment.design.folder import StudyFolder
from models.model_file import load_model, save_model
from monitor.apps.study.desk import Desk
from tests.monitor.apps.study.desks import SET_UP, SETTINGS
from tests.monitor.apps.study.scripted_run import MODEL_FILE


@pytest.fixture
def desk(tmp_path):
    with closing(Desk(StudyFolder(tmp_path), SETTINGS)) as desk:
        desk.obey({"action": "set_up", "set_up": SET_UP})
        for person in ("p06", "p07"):
            save_model(replace(load_model(MODEL_FILE), owner=person), desk.study.model_file(person))
            desk.obey({"action": "add", "person": person})
        yield desk

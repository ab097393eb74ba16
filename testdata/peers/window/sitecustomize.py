"""Sits at the real SLEAP's window in place of a user, for internal/testing/peers.

It is on PYTHONPATH before `sleap-rtc gui` starts, so it also shows that a user's own sitecustomize still runs.
Each line of $WINDOW_DIR/orders names a method of User with its arguments, and state.json says what the windows show.
"""

import importlib
import json
import os
import subprocess
import sys
import threading
import time
import traceback
from pathlib import Path


def widgets(kind: str) -> list:
    from qtpy.QtWidgets import QApplication

    return [w for w in QApplication.topLevelWidgets() if type(w).__name__ == kind and w.isVisible()]


class User:
    def __init__(self, folder: Path) -> None:
        # With no display, Matplotlib draws into Qt's windows only if it is asked once Qt runs.
        importlib.reload(importlib.import_module("sleap.gui.widgets.mpl"))
        self.folder = folder
        self.main = widgets("MainWindow")[0]
        self.taken = 0
        self.done = 0
        self.error = ""
        self.statuses: list[str] = []
        self.boxes: list[str] = []

    def tick(self) -> None:
        """Is called again while an order blocks, as Run does."""
        self.look()
        orders = (self.folder / "orders").read_text().split("\n")[:-1]
        if self.taken < len(orders):
            name, *args = json.loads(orders[self.taken])
            self.taken += 1
            try:
                getattr(self, name)(*args)
            except Exception:
                self.error = traceback.format_exc()
                raise
            self.done += 1

    def look(self) -> None:
        from qtpy.QtWidgets import QLabel

        state = {"pid": os.getpid(), "torch": "torch" in sys.modules, "done": self.done, "error": self.error}
        for window in widgets("LossViewer") or [self.main]:
            label = window.findChild(QLabel, "sleap-rtc")
            if label and label.isVisible() and [label.text()] != self.statuses[-1:]:
                self.statuses.append(label.text())
        for box in widgets("QMessageBox"):
            self.boxes.append(box.text())
            box.grab().save(str(self.folder / f"box{len(self.boxes)}.png"))
            box.accept()
        for viewer in widgets("LossViewer"):
            epochs = [int(x) for x in viewer.canvas.series["val_loss"].get_xdata()]
            state |= {"model": viewer.current_job_output_type, "batches": len(viewer.X), "epochEnds": epochs}
        state["previews"] = sum(len(window.files) for window in widgets("QtImageDirectoryWidget"))
        for dialog in widgets("InferenceProgressDialog"):
            state |= {"inference": dialog._label.text(), "inferred": dialog._finished}
            state |= {"log": dialog._log_area.toPlainText(), "bar": dialog._progress_bar.maximum()}
        labels = self.main.labels
        predicted = {int(frame.frame_idx): len(frame.predicted_instances) for frame in labels}
        state |= {
            "statuses": self.statuses,
            "boxes": self.boxes,
            "videos": len(labels.videos),
            "tracks": len(labels.tracks),
            "predicted": {frame: count for frame, count in predicted.items() if count},
        }
        (self.folder / "state.new").write_text(json.dumps(state))
        (self.folder / "state.new").replace(self.folder / "state.json")

    def make_profiles(self) -> None:
        """Shrinks SLEAP's own profiles to the size of the shapes, and puts them where its picker looks."""
        import sleap
        from omegaconf import OmegaConf

        project = Path(self.main.state["filename"]).parent
        (project / "models" / "tiny").mkdir(parents=True)
        for head, name in (("centroid", "baseline.centroid"), ("centered_instance", "baseline_medium_rf.topdown")):
            profile = OmegaConf.load(Path(sleap.__file__).parent / "training_profiles" / f"{name}.yaml")
            geometric = {"affine_p": 0.0, "rotation_p": 0.0, "scale_p": 0.0}
            plain = {"preprocessing": {"scale": 1.0}, "augmentation_config": {"geometric": geometric}}
            tiny = OmegaConf.merge(profile, OmegaConf.load(project / f"{head}.yaml"), {"data_config": plain})
            OmegaConf.save(tiny, project / "models" / "tiny" / f"{head}.yaml")

    def open_dialog(self, mode: str, target: str, fields: dict) -> object:
        from sleap.gui.widgets.frame_target_selector import FrameTargetSelection

        self.main._show_learning_dialog(mode)
        dialog = self.main._child_windows[mode]
        dialog.pipeline_form_widget.set_form_data(fields)
        dialog.frame_target_selector.set_selection(FrameTargetSelection(target_key=target, prediction_mode="replace"))
        return dialog

    def training_dialog(self, target: str, heads: dict) -> object:
        """Each head has the fields to fill in, and under "how" the button to tick: resume or use_trained."""
        dialog = self.open_dialog("training", target, {})
        for head, fields in heads.items():
            tab = dialog.tabs[head]
            how = fields.pop("how", None)
            picker = tab._cfg_list_widget
            wanted = [info for info in picker._cfg_list if info.has_trained_model == bool(how)]
            picker.update(select=max(wanted, key=lambda info: os.path.getmtime(info.path)))
            if how:
                getattr(tab, "_radio_" + how).click()
            tab.set_fields_from_key_val_dict(fields | {"trainer_config.early_stopping.stop_training_on_plateau": False})
        return dialog

    def train(self, target: str, heads: dict) -> None:
        self.press_run(self.training_dialog(target, heads))

    def predict(self, target: str, fields: dict) -> None:
        self.press_run(self.open_dialog("inference", target, fields))

    def press_run(self, dialog: object) -> None:
        assert dialog.run_button.isEnabled(), dialog.message_widget.text()
        dialog.run_button.click()

    def save_configs(self, folder: str, heads: dict) -> None:
        os.makedirs(folder)
        self.training_dialog("suggestions", heads).save(folder)

    def export(self, file: str, heads: dict) -> None:
        self.training_dialog("suggestions", heads).export_package(file)

    def click(self, kind: str, button: str) -> None:
        getattr(widgets(kind)[0], button).click()

    def accept_predictions(self) -> None:
        """Makes labels of the predictions, suggests two more frames, and saves."""
        from sleap_io import Instance, SuggestionFrame

        labels = self.main.labels
        for frame in labels:
            if frame.predicted_instances and not frame.user_instances:
                frame.instances = [Instance.from_numpy(found.numpy(), found.skeleton) for found in frame.instances]
        labels.suggestions += [SuggestionFrame(labels.video, index) for index in (4, 5)]
        self.save()

    def save(self) -> None:
        self.main.commands.saveProject()

    def start(self, argv: list) -> None:
        assert subprocess.run(argv, check=False).returncode != 0, "it was not stopped"

    def photograph(self, name: str) -> None:
        for kind in ("MainWindow", "LossViewer", "InferenceProgressDialog", "QtImageDirectoryWidget"):
            for window in widgets(kind):
                window.grab().save(str(self.folder / f"{name}.{kind}.png"))

    def quit(self) -> None:
        from qtpy.QtWidgets import QApplication

        QApplication.exit(0)


def sit_down(folder: Path) -> None:
    while not (qt := getattr(sys.modules.get("qtpy.QtWidgets"), "QApplication", None)) or not qt.instance():
        time.sleep(0.2)
    from qtpy import QtCore

    class Clock(QtCore.QObject):
        ticked = QtCore.Signal()
        user = None

        @QtCore.Slot()
        def tick(self) -> None:
            seen.set()
            if self.user:
                self.user.tick()
            elif any(window.labels and window.labels.videos for window in widgets("MainWindow")):
                self.user = User(folder)

    seen = threading.Event()
    clock = Clock()
    clock.moveToThread(qt.instance().thread())
    clock.ticked.connect(clock.tick, QtCore.Qt.QueuedConnection)
    while True:
        seen.clear()
        clock.ticked.emit()
        seen.wait()
        time.sleep(0.1)


if "WINDOW_DIR" in os.environ:
    threading.Thread(target=sit_down, args=[Path(os.environ["WINDOW_DIR"])], daemon=True).start()

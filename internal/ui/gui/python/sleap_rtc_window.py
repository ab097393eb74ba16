"""Shows what `sleap-rtc gui` has to say in SLEAP's windows. It knows Qt, and nothing of SLEAP."""

import contextlib
import sys
import time
import typing


def show_news(call: typing.Callable) -> None:
    """Runs in a thread of its own, and waits for ever in a process that opens no window."""
    while not (qt := getattr(sys.modules.get("qtpy.QtWidgets"), "QApplication", None)) or not qt.instance():
        time.sleep(0.2)
    from qtpy import QtCore, QtWidgets

    class Display(QtCore.QObject):
        arrived = QtCore.Signal(str, str)

        @QtCore.Slot(str, str)
        def show(self, status: str, notice: str) -> None:
            windows = [w for w in qt.topLevelWidgets() if isinstance(w, QtWidgets.QMainWindow) and w.isVisible()]
            if not windows:
                QtCore.QTimer.singleShot(500, lambda: self.show(status, notice))
                return
            for window in windows if status else []:
                label = window.findChild(QtWidgets.QLabel, "sleap-rtc")
                if not label:
                    label = QtWidgets.QLabel(objectName="sleap-rtc", textFormat=QtCore.Qt.PlainText)
                    window.statusBar().addPermanentWidget(label)
                room = min(window.width() - 50, 700)
                label.setText(label.fontMetrics().elidedText(status, QtCore.Qt.ElideRight, room))
            if notice:
                box = QtWidgets.QMessageBox(windowTitle="sleap-rtc", text=notice, textFormat=QtCore.Qt.PlainText)
                boxes.append(box)
                box.show()

    boxes: list[QtWidgets.QMessageBox] = []
    display = Display()
    display.moveToThread(qt.instance().thread())
    display.arrived.connect(display.show, QtCore.Qt.QueuedConnection)
    with contextlib.suppress(OSError):
        for news in call(listen=True):
            display.arrived.emit(news.get("status", ""), news.get("notice", ""))
    display.arrived.emit("sleap-rtc gui has ended, so Run does not work; save, and start it again", "")
    while True:  # The display must outlive what is queued for it.
        time.sleep(3600)

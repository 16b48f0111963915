"""The window's colours and style: one calm, light theme, whatever theme the desktop has."""

from importlib.resources import files

from PyQt6.QtGui import QColor, QIcon, QPalette, QPixmap
from PyQt6.QtWidgets import QApplication

INK = "#1c2733"
MUTED = "#66727f"
BLUE = "#1f6fb2"
ORANGE = "#c96a00"
GREEN = "#17805a"
RED = "#bb3a26"
SERIES = (BLUE, ORANGE, GREEN, "#8e4b9e", MUTED, RED)


def apply_theme(app: QApplication) -> None:
    """Give the application Rolandic's palette, font size, style sheet and icon."""
    app.setStyle("Fusion")
    palette = QPalette(QColor("#f7f8fa"), QColor("#f4f6f8"))
    roles = QPalette.ColorRole
    colours = {
        roles.Base: "white",
        roles.AlternateBase: "#f7f9fb",
        roles.Highlight: BLUE,
        roles.HighlightedText: "white",
    }
    for role, colour in (colours | {roles.PlaceholderText: "#8a949e"}).items():
        palette.setColor(role, QColor(colour))
    for role in (roles.WindowText, roles.Text, roles.ButtonText):
        palette.setColor(role, QColor(INK))
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#8a949e"))
    app.setPalette(palette)
    font = app.font()
    font.setPixelSize(13)
    app.setFont(font)
    app.setStyleSheet((files("resources") / "style.qss").read_text(encoding="utf-8"))
    icon = QPixmap()
    icon.loadFromData((files("resources") / "icon.svg").read_bytes())
    app.setWindowIcon(QIcon(icon))

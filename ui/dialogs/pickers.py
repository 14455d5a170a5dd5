"""Widgets that show a layer's series and give field names."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from qgis.gui import QgsFilterLineEdit
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QGridLayout,
    QHeaderView,
    QLineEdit,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from ..i18n import tr
from ..run.parameters import Parameter, SeriesUse, is_optional, series_use
from .listing import ListedSeries, SeriesListing

FEWEST_ROWS = 3
MOST_ROWS = 10
_TICKED = Qt.CheckState.Checked
_FIELDS = Qt.ItemDataRole.UserRole


def picker_for(parameter: Parameter) -> OnePicker | SeriesPicker:
    use = series_use(parameter)
    if parameter.allowMultiple():
        is_main_choice = parameter.name() in ("FEATURE_FIELDS", "FIELDS")
        return SeriesPicker(by_year=use is SeriesUse.EACH_YEAR, is_open=is_main_choice)
    if use is not None:
        return OnePicker(lambda listing: _series_rows(listing, use is SeriesUse.YEARLY, is_optional(parameter)))
    return OnePicker(lambda listing: {name: name for name in ("", *listing.undated)})


class OnePicker(QComboBox):
    """A drop-down list. `rows_of` gives each field on offer with its text, and first "" for no field."""

    about_to_be_set = pyqtSignal()

    def __init__(self, rows_of: Callable[[SeriesListing], dict[str, str]]) -> None:
        super().__init__()
        self._rows_of = rows_of
        self._listing = SeriesListing()
        self.addItem("", "")
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMaxVisibleItems(2 * MOST_ROWS)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def show_listing(self, listing: SeriesListing) -> None:
        """What was chosen stays so, if it is still there."""
        kept = [field for field in self.fields() if field in listing.names]
        self._listing = listing
        self.clear()
        for field, text in self._rows_of(listing).items():
            self.addItem(text, field)
        self.choose(kept)

    def fields(self) -> list[str]:
        return [self.currentData()] if self.currentData() else []

    def choose(self, fields: Sequence[str]) -> None:
        """A field that is not listed gets a row of its own, so that nothing given is lost."""
        field = fields[0] if fields else ""
        if series := self._listing.holding(field):
            field = series.field
        if self.findData(field) < 0:
            self.addItem(field, field)
        self.setCurrentIndex(self.findData(field))

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling down the dialog must not change the yield."""
        event.ignore()


class SeriesPicker(QWidget):
    """A line that sums up the choice, over a list to tick: an index, its months and, if `by_year`, their years.

    With `by_year` a series gives all its fields, and otherwise the one that stands for it. `clicked` gives the
    fields as they were before the user's click.
    """

    about_to_be_set = pyqtSignal()
    clicked = pyqtSignal(list)

    def __init__(self, by_year: bool, is_open: bool) -> None:
        super().__init__()
        self._by_year = by_year
        self._listing = SeriesListing()
        self._leaves: list[QTreeWidgetItem] = []
        self._summed_up: list[str] = []
        self.summary = QLineEdit(readOnly=True, placeholderText=tr("None chosen"))
        self.tree = QTreeWidget(uniformRowHeights=True, alternatingRowColors=True)
        self.tree.setHeaderLabels([tr("Series"), tr("Years"), tr("Gaps")])
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.filter = QgsFilterLineEdit(placeholderText=tr("Filter"))
        self.filter.setShowSearchIcon(True)
        self.opener = QToolButton(text="…", checkable=True, checked=is_open, toolTip=tr("Show or hide the series"))
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.summary, 0, 0)
        layout.addWidget(self.opener, 0, 1)
        layout.addWidget(self.filter, 1, 0, 1, 2)
        layout.addWidget(self.tree, 2, 0, 1, 2)
        self.opener.toggled.connect(self._fit)
        self.filter.textChanged.connect(self._filter)
        self.tree.expanded.connect(self._fit)
        self.tree.collapsed.connect(self._fit)
        self.tree.itemChanged.connect(self._on_tick)
        self._fit()

    def show_listing(self, listing: SeriesListing) -> None:
        """What was ticked stays so, if it is still there."""
        kept = [field for field in self._ticked() if listing.holding(field)]
        self._listing = listing
        self._leaves = []
        self.tree.clear()
        for group in listing.by_index():
            parent = self.tree.invisibleRootItem()
            if len(group) > 1:
                gaps = sum(series.gaps for series in group) / len(group)
                parent = self._add(parent, _index_text(group), _years_text(group), gaps)
            for series in group:
                self._add_series(parent, series)
        self.filter.clear()
        self.choose(kept)

    def fields(self) -> list[str]:
        """In the order of the list."""
        return [leaf.data(0, _FIELDS)[-1] for leaf in self._leaves if leaf.checkState(0) == _TICKED]

    def choose(self, fields: Sequence[str]) -> None:
        """A field that is not listed gets a row of its own, so that nothing given is lost."""
        listed = {field for leaf in self._leaves for field in leaf.data(0, _FIELDS)}
        for field in dict.fromkeys(fields):
            if field not in listed:
                self._add(self.tree.invisibleRootItem(), field, "", None, [field])
        wanted = set(fields)
        self.tree.blockSignals(True)
        for leaf in self._leaves:
            leaf.setCheckState(0, Qt.CheckState.Unchecked if wanted.isdisjoint(leaf.data(0, _FIELDS)) else _TICKED)
        self.tree.blockSignals(False)
        self._fit()
        self._sum_up()

    def _add_series(self, parent: QTreeWidgetItem, series: ListedSeries) -> None:
        if not self._by_year or len(series.fields) == 1:
            self._add(parent, series.name, _years_text([series]), series.gaps, list(series.fields))
            return
        item = self._add(parent, series.name, _years_text([series]), series.gaps)
        for field, gaps in series.fields.items():
            self._add(item, field, "", gaps, [field])

    def _add(
        self, parent: QTreeWidgetItem, name: str, years: str, gaps: float | None, fields: list[str] | None = None
    ) -> QTreeWidgetItem:
        """A row with `fields` is a leaf. Any other takes its tick from the rows under it."""
        item = QTreeWidgetItem([name, years, "" if gaps is None else _gaps_text(gaps, self._listing)])
        item.setTextAlignment(2, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        item.setFlags(item.flags() | Qt.ItemFlag.ItemIsAutoTristate)
        item.setCheckState(0, Qt.CheckState.Unchecked)
        if fields:
            item.setData(0, _FIELDS, fields)
            self._leaves.append(item)
        parent.addChild(item)
        return item

    def _ticked(self) -> dict[str, None]:
        ticked = [leaf for leaf in self._leaves if leaf.checkState(0) == _TICKED]
        return dict.fromkeys(field for leaf in ticked for field in leaf.data(0, _FIELDS))

    def _on_tick(self, item: QTreeWidgetItem) -> None:
        # One click changes every row under it, and the topmost row hears of it last.
        if item.parent() is None:
            before = self._summed_up
            self._sum_up()
            self.clicked.emit(before)

    def _sum_up(self) -> None:
        self._summed_up = self.fields()
        self.summary.setText(_summary(self._listing, self._ticked()))
        self.summary.setCursorPosition(0)

    def _filter(self, text: str) -> None:
        for at in range(self.tree.topLevelItemCount()):
            item = self.tree.topLevelItem(at)
            names = [item.text(0), *(item.child(month).text(0) for month in range(item.childCount()))]
            item.setHidden(not any(text.casefold() in name.casefold() for name in names))

    def _fit(self) -> None:
        """As tall as its rows, within bounds, and with a filter only where they do not all show."""
        rows = 0
        item = self.tree.topLevelItem(0)
        while item is not None and rows < MOST_ROWS:
            rows += 1
            item = self.tree.itemBelow(item)
        row_height = max(self.tree.sizeHintForRow(0), self.fontMetrics().height())
        around = self.tree.header().sizeHint().height() + 2 * self.tree.frameWidth()
        self.tree.setFixedHeight(around + max(rows, FEWEST_ROWS) * row_height)
        self.tree.setVisible(self.opener.isChecked())
        self.filter.setVisible(self.opener.isChecked() and self.tree.topLevelItemCount() > MOST_ROWS)


PICKERS = (OnePicker, SeriesPicker)


def _series_rows(listing: SeriesListing, yearly_only: bool, is_optional: bool) -> dict[str, str]:
    listed = [series for group in listing.by_index() for series in group if series.is_yearly or not yearly_only]
    prompt = tr("Choose a series") if listed else tr("No field name holds a year: set the id and year fields")
    rows = {"": "" if is_optional else prompt}
    for series in listed:
        facts = filter(None, (_years_text([series]), tr("{} gaps").format(_gaps_text(series.gaps, listing))))
        rows[series.field] = f"{series.name}   ({', '.join(facts)})"
    return rows


def _years_text(group: Sequence[ListedSeries]) -> str:
    years = [year for series in group for year in series.years]
    if not years:
        return "" if group[0].is_yearly else tr("static")
    return str(years[0]) if min(years) == max(years) else f"{min(years)}–{max(years)}"


def _gaps_text(share: float, listing: SeriesListing) -> str:
    """Never 0% where there is a gap, nor 100% where there is a value."""
    if 0 < share < 0.01:
        text = "<1%"
    elif 0.99 < share < 1:
        text = ">99%"
    else:
        text = f"{share:.0%}"
    return f"≈ {text}" if listing.is_sampled else text


def _index_text(months: Sequence[ListedSeries]) -> str:
    return tr("{} ({} months)").format(months[0].index, len(months))


def _summary(listing: SeriesListing, ticked: Collection[str]) -> str:
    """Such as `evi (6 months), rain_jul, clay_pct`."""
    parts = []
    for group in listing.by_index():
        if len(group) > 1 and all(field in ticked for series in group for field in series.fields):
            parts.append(_index_text(group))
            continue
        for series in group:
            chosen = [field for field in series.fields if field in ticked]
            parts += [series.name] if len(chosen) == len(series.fields) else chosen
    return ", ".join([*parts, *(field for field in ticked if listing.holding(field) is None)])

"""The colours of the charts."""

# Okabe and Ito's colours, which survive colour blindness and grey printing; then paler ones.
COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#7b61a8",
    "#8c6d31",
    "#9ecae1",
    "#f4b183",
    "#a1d99b",
    "#e7b9d3",
)
GREY = "#c4c9d0"
SOFT = "#5b6675"
INK = "#1c2430"
# From dark to pale.
BLUES = ("#08406e", "#0072b2", "#56a7d8", "#a5cfe9", "#d6e8f5")
ORANGES = ("#7f3500", "#d55e00", "#ec9552", "#f6c39b", "#fbe3cf")

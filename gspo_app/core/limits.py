"""The sizes past which we refuse, because memory or patience would run out first."""

MOST_VARIABLES = 3_000
MOST_CELLS = 150_000_000
MOST_LEVELS = 100  # of one category
MOST_COLUMNS = 5_000  # in the analysis, where a category of k levels counts k − 1
MOST_EDGES = 100_000  # in the text of a diagram
MOST_DRAWN = 300  # variables in a diagram that is tested
MOST_UNPACKED_BYTES = 4 << 30  # of a workbook or a project file
MOST_PACKING_RATIO = 300  # real workbooks shrink 5 to 30 times

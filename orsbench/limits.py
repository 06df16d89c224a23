"""The sizes past which input is refused. Each is set well above what real files need."""

MAX_RECORD_BYTES = 1 << 20
MAX_LINE_BYTES = 1 << 20
MAX_DECOMPRESSED_BYTES = 1 << 38
# Real captures and logs shrink 3 to 50 times. The ratio counts only over a stretch this long.
MAX_COMPRESSION_RATIO = 500
RATIO_FREE_BYTES = 1 << 28
MAX_WORKBOOK_BYTES = 1 << 30
MAX_RATES = 2048
MAX_TRACE_CELLS = 20_000_000
MAX_LINKS = 100_000
MAX_TABLE_COLUMNS = 4096
MAX_WINDOW_DECISIONS = 200_000_000
MAX_JOBS = 1024
MAX_POLICIES = 10_000
MAX_BASELINE_BYTES = 1 << 30
MAX_SEEDS = 100_000
MAX_PLOTTED_TRACES = 40

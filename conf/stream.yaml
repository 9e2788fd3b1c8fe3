defaults:
  - command_line
  - _self_
  - model: null
  - calibrator: zscore
  - ensemble: weighted
  - threshold: null

# hydra.help.template, below, explains each setting, and the comments add the details.
# A setting that would have no effect is refused, such as model.window beside ckpt.

# An online detector's checkpoint goes on learning. A value that overflows the detector scores 3.4e38.
# Unlike a file, a stream judges jumps within its first 100 steps by the steps so far, so where rows come in bursts,
# each of the first four pauses starts a recording. With downsampling, a short block at a recording's end gets no score.
ckpt: null
members: null
seed: 0
alarm: auto
incident_gap: null
refit: null

# A NumPy archive without pickle, written whole or not at all, also on Ctrl-C, SIGTERM, SIGHUP or a closed pipe.
# At a restart, the input may go on without its header or start with a new one, and
# - another single threshold, alarm=NUMBER or ensemble takes effect, but a change to or from a calibrator is refused;
# - each channel keeps its state by name. Without names, or with input.features for a checkpoint, another order is
#   refused;
# - other channels are refused. To rename one, list the channels in input.features;
# - another seed is refused, since the state holds the random numbers;
# - input.skip and input.header=true apply again, so leave them out below the header.
state: null
save_every: 60

downsample: 1
downsample_by: median
scaler: none
scaler_window: null

# A line has at most 1,048,576 characters. Nested JSON keys are named like cpu.user. Lines above the first row that hold
# no number are its header and titles. A checkpoint brings its own missing, time_format and day_first.
input:
  # One row cannot show a counter with an unusual name, or without a header a label, so those count as channels.
  features: null
  ignore: null
  time_column: null # any column named `time` is taken for it; none also turns off new recordings at jumps
  entity_column: null
  series_column: null # a checkpoint needs a header for a long table, and leaves an open step at the end unscored
  skip: 0
  header: null
  separator: null
  decimal: null
  encoding: null
  day_first: null # without it, such dates go unchecked for jumps, repeats and late rows, as do those without a year
  time_format: null
  # Null takes status words and codes such as -9999. Infinity and other text make a row malformed. For an online
  # detector, a row without any value scores 0 and is not learned, and a channel that is missing beside others keeps its
  # last value.
  missing: null
  header_row: null
  data_row: null
  # At least the last 10,000 rows are known, also from before a restart. Where different rows share a time, equal rows
  # at the latest time may well be new, and are scored for the next 1,000 times.
  repeated: skip
  # A late row falls into a gap of 1.5 to 60 usual steps. Rows count as late only until they outnumber those that
  # overtook them, so one time that is too far ahead costs at most one score. Once a row has been late, and if times are
  # even, a checkpoint draws a straight line through each gap, so that only the first gap raises alarms.
  late: skip

hydra:
  run:
    dir: . # nothing is written there
  help:
    app_name: tsadlab-stream
    template: |
      Read CSV or JSON Lines from standard input, and answer each row at once with one JSON line.

        tsadlab-stream model=spot < values.csv
        tsadlab-stream model=mad model.window=200 state=mad.npz < values.jsonl
        tsadlab-stream ckpt=RUN/checkpoints/NAME.ckpt < values.csv
        {"row": 431, "time": "2024-03-01 07:10", "score": 9.2, "alarm": true, "warm_up": false}

      The detector (give one)
        model=NAME          knn_cad, spot, zscore, spectral_residual, online_ocsvm, mad, xstream, rshash,
                            hstree, loda or rrcf. `model=NAME --cfg job` shows its settings
        'members=[A,B]'     several of them. ensemble=weighted ('ensemble.weights=[2,1]') or ensemble=vote.
                            model=ensemble 'model.members=[A,B]' is the same, with the keys of tsadlab-train
        ckpt=FILE           a trained detector, with its own preparation, scaler and threshold

      The alarm
        alarm=auto          a checkpoint's validation threshold, an ensemble's majority, else the calibrator
        alarm=NUMBER        any score above it
        calibrator=zscore   with calibrator.outer=5, .inner=3, .warm_up=100, .window=10000
        calibrator=quantile with calibrator.q=0.999, .warm_up=100, .window=10000
        threshold=RULE      with ckpt: quantile, maximum, pot or budget, in place of the run's own rule
        threshold=budget    with threshold.per_day=1 false incidents, whose alarms are at most incident_gap=30 rows apart
        threshold=fixed     with threshold.value=NUMBER: the same as alarm=NUMBER

      A stale checkpoint, whose scores stay high, is announced
        refit=ROWS          and is then fitted anew on so many rows since the change, with a new threshold

      Restarts
        state=FILE          continue from it if it exists, and save to it at the end
        save_every=60       and after this many seconds

      Before an online detector
        downsample=1        rows to a block, with downsample_by=median, mean or last
        scaler=none         or standard, minmax, unit_norm; scaler_window=N looks back N values only
        seed=0              for a detector that draws random numbers

      The input, where the first row does not tell. Columns go by name, or by position from 0
        'input.features=[A,B]'  'input.ignore=[A]'  input.time_column=A|none  input.skip=LINES
        input.header=true|false  "input.separator=';'"  "input.decimal=','"  input.encoding=cp1251
        input.entity_column=A|none  names each row's machine, which then has a state of its own
        input.series_column=A|none  names each row's series in a long table
        input.header_row=2  input.data_row=5  'input.missing=[-200,Bad]'

      Rows with times
        input.day_first=true|false  for dates like 01/02/2024, or "input.time_format='%d %b %y %H%M'"
        input.repeated=skip a row with the time and values of an earlier one gets that one's answer; or score
        input.late=skip     a row that later ones have overtaken gets no score; or score

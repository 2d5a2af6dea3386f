"""EEG from any board that BrainFlow drives."""

import contextlib
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from calibration.readers.boards import (
    counter_cycle,
    describe_board,
    find_board,
    row_labels,
    short_name,
)
from calibration.recording.channels import choose_channels, is_trigger
from models.arrays import Floats
from models.errors import WorkloadError
from monitor import lsl
from monitor.sources.base import Chunk, SourceEnded, SourceUnavailable, StreamInfo
from monitor.sources.options import SourceOptions, parse_parameters, whole_number
from monitor.sources.scaling import UnitCheck
from monitor.sources.triggers import LiveTriggers

_TEXT_PARAMETERS = (
    "serial_port", "mac_address", "ip_address", "serial_number", "other_info", "file",
)  # fmt: skip
_NUMBER_PARAMETERS = ("ip_port", "ip_protocol", "timeout")
_PARAMETERS = (*_TEXT_PARAMETERS, *_NUMBER_PARAMETERS, "master_board", "sampling_rate", "config")
_RELAYS = (BoardIds.PLAYBACK_FILE_BOARD, BoardIds.STREAMING_BOARD)

_ANT_SFREQ = 500  # they start at up to 16 kHz, which buys nothing below 45 Hz
_POLL_SECONDS = 0.01  # BrainFlow has no blocking read
_BUFFER_SECONDS = 20
_GIVE_UP_AFTER = 5.0  # seconds of silence; BrainFlow does not report a board that has gone

_NO_MARKERS = "BrainFlow's playback drops a file's own markers. --source file:PATH keeps them."
_CHECK_THE_BOARD = "Check that it is switched on, in range, and not in use by another program."
_MENDS = {
    "INVALID_ARGUMENTS_ERROR": (
        "A parameter is missing or wrong. Most boards need one of serial_port, mac_address or "
        "ip_address, as in brainflow:cyton?serial_port=COM3."
    ),
    "UNABLE_TO_OPEN_PORT_ERROR": (
        "Its port cannot be opened. Check the port's name (`workload devices` lists them), that "
        "no other program has it, and on Linux that you are in the group dialout."
    ),
    "UNSUPPORTED_BOARD_ERROR": "BrainFlow does not support this board on this system.",
}


class BrainFlowSource:
    def __init__(self, board_name: str, parameters: dict[str, str], options: SourceOptions) -> None:
        is_playback = board_name.lower() == "playback"
        self._board_id = BoardIds.PLAYBACK_FILE_BOARD if is_playback else find_board(board_name)
        self._is_playback = self._board_id == BoardIds.PLAYBACK_FILE_BOARD
        self._name = short_name(self._board_id)
        self._read_options = options.read
        self._master = self._board_id
        if self._board_id in _RELAYS:
            master = parameters.get("master_board", options.read.board)
            if master is None or (self._is_playback and "file" not in parameters):
                raise WorkloadError(
                    f"The board {self._name} needs to be told where its data comes from, as in "
                    "brainflow:playback?file=raw.csv&master_board=cyton."
                )
            self._master = find_board(master)
        self._description = describe_board(self._master)
        self._parameters = _input_parameters(parameters)
        if self._board_id in _RELAYS:
            self._parameters.master_board = int(self._master)
        self._commands = _commands(self._board_id, parameters)
        self._board: Any = None
        self._samples_left: int | None = None

    def open(self) -> StreamInfo:
        read, rows = self._read_options, self._description["eeg_channels"]
        labels = row_labels(self._description)
        channels = choose_channels([labels[row] for row in rows], montage=read.montage)
        self._rows = np.array(rows)[channels.rows]
        self._samples_left, dropped = self._recorded() if self._is_playback else (None, False)
        sfreq = self._start_board()
        sfreq = read.sfreq or sfreq  # a command or the board's own switches may have changed it
        self._units = UnitCheck(sfreq, "uV", read.unit)
        lines = {row: label for row, label in enumerate(labels) if is_trigger(label)}
        self._triggers = LiveTriggers(lines, sfreq, read.triggers)
        self._unix_times = lsl.UnixTimes()
        self._playback_shift: float | None = None
        self._last_sample_at = time.monotonic()
        return StreamInfo(
            f"BrainFlow {self._name}",
            channels.names,
            sfreq,
            (*channels.notes, *[_NO_MARKERS] * dropped),
            replay=self._is_playback,
            simulated=self._master == BoardIds.SYNTHETIC_BOARD,
        )

    def read(self, timeout: float) -> Chunk | None:
        if self._samples_left is not None and self._samples_left <= 0:
            if held := self._units.flush():
                return held
            raise SourceEnded
        try:
            table = self._fetch(timeout)
        except BrainFlowError as error:
            raise self._unavailable("failed", error) from None
        if table is None:
            if not self._is_playback and time.monotonic() - self._last_sample_at > _GIVE_UP_AFTER:
                raise SourceUnavailable(f"The board {self._name} is silent. {_CHECK_THE_BOARD}")
            return self._units.push(None)
        self._last_sample_at = time.monotonic()
        if self._samples_left is not None:
            self._samples_left -= table.shape[1]
        timestamps = self._to_lsl(table[self._description["timestamp_channel"]])
        counter = np.fmod(
            table[self._description["package_num_channel"]], counter_cycle(self._master)
        )
        chunk = Chunk(table[self._rows], timestamps, counter)
        return self._units.push(self._triggers.marked(chunk, table))

    def close(self) -> None:
        board, self._board = self._board, None
        if board is not None:
            with contextlib.suppress(BrainFlowError):  # it has gone, or never came
                board.release_session()

    def _to_lsl(self, times: Floats) -> Floats:
        if not self._is_playback:
            return self._unix_times.to_lsl(times)
        if self._playback_shift is None:
            self._playback_shift = lsl.clock() - float(times[-1])
        return times + self._playback_shift

    def _start_board(self) -> float:
        BoardShim.disable_board_logger()
        self._board = board = BoardShim(int(self._board_id), self._parameters)
        failure = "could not be opened"
        try:
            board.prepare_session()
            for command in self._commands:
                failure = f"refused the setting '{command}'"
                board.config_board(command)
            failure = "did not start"
            sfreq = float(board.get_board_sampling_rate())
            board.start_stream(round(_BUFFER_SECONDS * sfreq))
        except BrainFlowError as error:
            self.close()
            if failure.startswith("refused"):
                raise WorkloadError(
                    f"The board {self._name} {failure}. Its manual lists the values it takes."
                ) from None
            raise self._unavailable(failure, error) from None
        return sfreq

    def _fetch(self, timeout: float) -> Floats | None:
        for _ in range(max(1, round(timeout / _POLL_SECONDS))):
            time.sleep(_POLL_SECONDS)
            if count := self._board.get_board_data_count():
                return np.asarray(self._board.get_board_data(count))
        return None

    def _recorded(self) -> tuple[int, bool]:
        """The number of samples that the playback board will give, and whether any has a marker.

        It skips rows of another width in silence, and never says that it is done.
        """
        path, width = Path(self._parameters.file), self._description["num_rows"]
        try:
            with path.open("rb") as file:
                rows = (x.rstrip(b"\t,\n").split(b"\t" if b"\t" in x else b",") for x in file)
                marker = self._description["marker_channel"]
                marked = Counter(bool(r[marker].strip(b"0.\r")) for r in rows if len(r) == width)
        except OSError as error:
            raise WorkloadError(f"{path} cannot be read: {error.strerror}.") from None
        if not marked:
            raise WorkloadError(
                f"No row of {path} has the {width} columns that {short_name(self._master)} writes. "
                "Check master_board, or play the file as file:PATH."
            )
        return marked.total(), marked[True] > 0

    def _unavailable(self, failure: str, error: Any) -> SourceUnavailable:
        code = BrainFlowExitCodes(error.exit_code).name
        mend = _MENDS.get(code, _CHECK_THE_BOARD)
        return SourceUnavailable(f"The BrainFlow board {self._name} {failure} ({code}). {mend}")


def _input_parameters(parameters: dict[str, str]) -> Any:
    result = BrainFlowInputParams()
    for name, text in parameters.items():
        if name in _TEXT_PARAMETERS:
            setattr(result, name, text)
        elif name in _NUMBER_PARAMETERS:
            setattr(result, name, whole_number(name, text))
    return result


def _commands(board: Any, parameters: dict[str, str]) -> list[str]:
    """What the board is told before it starts."""
    commands = []
    if board == BoardIds.PLAYBACK_FILE_BOARD:
        commands.append("old_timestamps")  # they show the recording's own gaps
    if board.name.startswith("ANT_NEURO"):
        too_fast = describe_board(board)["sampling_rate"] in (2000, 16000)
        rate = parameters.get("sampling_rate", str(_ANT_SFREQ) if too_fast else None)
        if rate is not None:
            commands.append(f"sampling_rate:{whole_number('sampling_rate', rate)}")
    elif "sampling_rate" in parameters:
        # Other boards would take the letters of that command for commands of their own.
        raise WorkloadError(
            "Only ANT's boards take sampling_rate. Send this board its own command with "
            "config=COMMAND, and give the new rate with --sfreq."
        )
    return commands + [command for command in parameters.get("config", "").split(";") if command]


def make(argument: str, options: SourceOptions) -> BrainFlowSource:
    board_name, _, query = argument.partition("?")
    if not board_name:
        raise WorkloadError("Name the board, as in brainflow:cyton or brainflow:synthetic.")
    parameters = parse_parameters(f"{options.brainflow_params}&{query}", _PARAMETERS, "brainflow")
    return BrainFlowSource(board_name, parameters, options)

-- Saved with a tone tracked, a jump and a wrap behind it, a PPG turned over, and a gap being bridged.
-- Do not edit: the checkpoint belongs to this text.

local ecg, ppg = input("ecg"), input("ppg")
local quiet, tones = ecg:detone()
local smooth, notes, spikes = quiet:despike()
local upright = ppg:unwrap():upright()
output("ecg", smooth:bridge():level():reopen{ gaps = ecg })
output("ppg", upright)
output("notes", tones:merge{ b = notes, c = spikes })
output("tracked", upright:track_rate{ acc_x = input("acc") })

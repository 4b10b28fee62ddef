-- Saved while nothing is trusted: the ECG has turned to noise, and two PPGs have only just begun.
-- Do not edit: the checkpoint belongs to this text.

local ecg = input("ecg")
local beats = ecg:beats{ kind = "ecg" }
output("beats", beats)
output("asystole", beats:asystole_alarm{ quality = ecg:quality{ kind = "ecg" } })
output("one_pulse", input("ppg_one"):pulses():bp())
output("few_pulses", input("ppg_few"):pulses():bp())

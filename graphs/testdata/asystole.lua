-- Saved while the heart has stopped: one asystole alarm is active, and a slower one is not yet due.
-- Do not edit: the checkpoint belongs to this text.

local ecg = input("ecg")
local beats, quality = ecg:beats{ kind = "ecg" }, ecg:quality{ kind = "ecg" }
output("beats", beats)
output("quality", quality)
output("active", beats:asystole_alarm{ quality = quality })
output("pending", beats:asystole_alarm{ quality = quality, after = 10 })

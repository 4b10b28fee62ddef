-- Saved with the ECG's lead off, the PPG clipped and missing samples, and a third stream silent.
-- Do not edit: the checkpoint belongs to this text.

local ecg, ppg = input("ecg"):quality{ kind = "ecg" }, input("ppg"):quality{ kind = "ppg" }
output("ecg_quality", ecg)
output("ppg_quality", ppg)
output("lead_off", ecg:signal_alarm{ source = "ecg" })
output("poor_signal", ppg:signal_alarm{ source = "ppg" })
output("silent", input("third"):silence_alarm{ source = "third" })

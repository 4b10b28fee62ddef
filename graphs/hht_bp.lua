-- Blood pressure after the Hilbert–Huang transform (Zhao, Deng and Jia). No clinical measurement.
-- The pulses of the cleaned PPG give a Windkessel's resistance and compliance, and those the pressure.

local ppg = input("ppg")
local clean = require("hht")(ppg)

output("clean", clean)
output("bp", clean:pulses():bp{
  systolic = param("systolic", nil, "mmHg; a cuff reading that stands for the first 60 s"),
  diastolic = param("diastolic", nil, "mmHg; of the same reading"),
  model = param("model", nil, "a model from bp fit --graph hht, as @FILE") or "ppg_bp",
  quality = ppg:quality{ kind = "ppg", wait = false },
})

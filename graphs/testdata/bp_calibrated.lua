-- Saved with one estimator calibrated and settled, and one still gathering pulses for its reading.
-- Do not edit: the checkpoint belongs to this text.

local pulses = input("ppg"):pulses()
output("pulses", pulses)
output("settled", pulses:bp{ cuff = input("cuff", { type = "events" }) })
output("gathering", pulses:bp{ systolic = 112, diastolic = 71 })

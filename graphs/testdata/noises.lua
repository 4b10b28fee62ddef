-- Noise of each kind. Do not edit: the checkpoint belongs to this text.

local ecg, ppg = input("ecg"), input("ppg")
for seed, kind in ipairs{ "white", "pink", "impulse", "rayleigh", "hum", "drift" } do
  output(kind, ecg:noise{ kind = kind, seed = seed })
end
output("recorded", ecg:noise{ recorded = ppg })

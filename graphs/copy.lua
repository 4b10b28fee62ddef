-- Passes one channel through unchanged.
-- Use it to convert between formats: pulsegraph run copy in.edf -o out.csv

local function chain(x)
  return x
end

if ... then return chain end
output("clean", chain(input("signal")))

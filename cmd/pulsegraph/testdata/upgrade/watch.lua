-- What chain.lua measures on one signal, and an alarm written in Lua.

node{
  name = "racing",
  params = { above = 130 },
  init = function(p) return { above = p.above, active = false } end,
  event = function(state, rate)
    if not rate.bpm then return nil end
    local active = rate.bpm > (state.active and state.above - 10 or state.above)
    if active == state.active then return nil end
    state.active = active
    return { name = "racing", class = "physiological", priority = "high", text = "Racing", active = active }
  end,
}

return function(x, kind, high)
  local beats, quality = x:beats{ kind = kind }, x:quality{ kind = kind }
  local rate = beats:heart_rate{ quality = quality }
  local alarms = rate:rate_alarm{ source = kind, high = high }:merge{
    b = quality:signal_alarm{ source = kind },
    c = x:silence_alarm{ source = kind },
  }
  return { beats = beats, quality = quality, rate = rate, alarms = alarms }
end

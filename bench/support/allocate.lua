-- One IOC request as a team would write it for Redis: retry protection, netting and positions,
-- but no gates, access checks or feeds. ARGV: id, direction (0 or 1), first quarter, width, units.
local id, way = ARGV[1], tonumber(ARGV[2])
local answered = redis.call('HGET', 'answers', id)
if answered then return tonumber(answered) end

local first, got = tonumber(ARGV[3]), tonumber(ARGV[5])
local last, sign = first + tonumber(ARGV[4]) - 1, 1 - 2 * way
local quarters = {}
for quarter = first, last do quarters[#quarters + 1] = quarter end

-- One signed net flow a quarter-hour serves both directions, each of which offers 1,000 MW.
local flows = redis.call('HMGET', 'flow', unpack(quarters))
for n = 1, #quarters do
  flows[n] = tonumber(flows[n]) or 0
  got = math.max(0, math.min(got, 100000 - sign * flows[n]))
end
if got > 0 then
  local updated = {}
  for n, quarter in ipairs(quarters) do
    updated[2 * n - 1], updated[2 * n] = quarter, flows[n] + sign * got
    redis.call('HINCRBY', 'held:' .. way, quarter, got)
  end
  redis.call('HSET', 'flow', unpack(updated))
end
redis.call('HSET', 'answers', id, got)
return got

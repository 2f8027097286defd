-- node, id, terms, the unit that the call is going into, time, whether the limit may stop it
-- Returns 0 if the call must end instead.
if not owns(ARGV[1], ARGV[2]) then return 1 end
return meter(ARGV[2], cjson.decode(ARGV[3]), tonumber(ARGV[4]), ARGV[5], ARGV[6] == '1') and 1 or 0

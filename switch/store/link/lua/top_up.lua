-- a total's name and month, then each line and what it lacks
for i = 3, #ARGV, 2 do add(ARGV[1], {month = ARGV[2], line = ARGV[i]}, tonumber(ARGV[i + 1])) end

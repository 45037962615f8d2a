function n = tally()
global counter
persistent calls
if isempty(calls), calls = 0; end
calls = calls + 1; counter = counter + 10; n = calls;
end

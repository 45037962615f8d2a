function M = lyapunov_slack(side, A, B, C, now, next)
%LYAPUNOV_SLACK Minus the left side of (5) or (6) of Abou Jaoude and Farhood (2018), at a stage.
if side == 5
    M = next - A * now * A' - B * B';
else
    M = now - A' * next * A - C' * C;
end
end

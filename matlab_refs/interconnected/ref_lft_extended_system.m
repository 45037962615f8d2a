function Se = ref_lft_extended_system(N, G)
%REF_LFT_EXTENDED_SYSTEM  S_e of the loop F_l(N, G): Section II of Sootla and Rantzer (2012).
%   N and G are the two transfer matrices at one frequency. SE maps [u; w1; w2] to [y; z1; z2].

[p, m] = size(G);
N11 = N(1:end - m, 1:end - p);
N12 = N(1:end - m, end - p + 1:end);
N21 = N(end - m + 1:end, 1:end - p);
N22 = N(end - m + 1:end, end - p + 1:end);
Theta = inv(eye(m) - N22 * G);
Xi = inv(eye(p) - G * N22);
Se = [N11 + N12 * G * Theta * N21, N12 * Xi,        N12 * Xi * G
      Theta * N21,                 N22 * Xi,        N22 * Xi * G
      G * Theta * N21,             G * Theta * N22, G * Theta];
end

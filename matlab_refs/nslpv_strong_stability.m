function verdict = nslpv_strong_stability(G, varargin)
%NSLPV_STRONG_STABILITY Lemma 3.1 of Abou Jaoude and Farhood (2018): is there an X > 0 in (3)?
%   verdict.finding is 'certified', with X as verdict.certificate; 'refuted', if the solver
%   reports infeasibility; or 'undecided'. Option: 'solver'.
verdict = stability_verdict('stable', checked_model(G), varargin);
end

function G = nslpv_example(name)
%NSLPV_EXAMPLE A model of the papers: 'beck2006', 'two_mass', 'network4' or 'network28'.
%   The first two are built from the papers' data. The networks are read from the repository.
name = as_text(name);
switch name
    case 'beck2006'
        G = beck();
    case 'two_mass'
        G = two_mass();
    case {'network4', 'network28'}
        root = fileparts(fileparts(mfilename('fullpath')));
        file = fullfile(root, 'nslpv_compat', 'examples', 'data', [name, '.mat']);
        if ~exist(file, 'file')
            error('nslpv:input', 'There is no %s. nslpv example writes that model.', file);
        end
        G = nslpv_load_model(file);
    otherwise
        error('nslpv:input', 'The examples are beck2006, two_mass, network4 and network28.');
end
G = checked_model(G);
end

function G = beck()
% Equation (7) of Beck (2006), with the first delta as the delay.
G = struct('h', 0, 'q', 1, 'edges', [], 'nT', 3, 'nS', [], 'nP', 2);
G.A = {[0.5034, 0.1768, -0.2340, -0.1406, 0.5814
        0.0096, 0.5498, -0.0362, -0.6744, 2.2496
        0.0337, 0.2546, 0.0984, -0.4051, 1.3599
        -0.2709, 0.1470, 0.3249, 0.0484, 0.6356
        -0.0909, 0.0491, 0.1075, -0.1019, 0.5681]};
G.B = {[0.3306, 0.1700; 0.8951, 0.3442; 0.5487, 0.2143; 0.8748, 0.8821; 0.5217, 0.4479]};
G.C = {[3.0622, -0.9986, -0.7126, 6.4339, -10.4291; 3.0396, -0.9913, -0.7073, 5.2369, -8.4887]};
G.D = {zeros(2)};
end

function G = two_mass()
% Equations (17) to (19) of Farhood and Dullerud (2007).
G = struct('h', 100, 'q', 1, 'edges', [], 'nT', repmat(4, 101, 1), 'nS', [], ...
           'nP', repmat(4, [101, 1, 2]), 'Ts', 0.1);
chain = diag(ones(3, 1), -1);
channels = zeros(8, 4);
channels([1, 5], [1, 3]) = eye(2);
channels = [channels, blkdiag(chain, chain)] / 5;
pieces = 8;
tau = G.Ts / pieces;
for t = 1:101
    % The channels and the input are held. A fourth-order Magnus rule follows the falling masses.
    transition = eye(13);
    for start = (t - 1) * G.Ts + (0:pieces - 1) * tau
        early = held_rates(start + tau * (3 - sqrt(3)) / 6);
        late = held_rates(start + tau * (3 + sqrt(3)) / 6);
        commutator = late * early - early * late;
        exponent = tau / 2 * (early + late) + sqrt(3) / 12 * tau ^ 2 * commutator;
        transition = expm(exponent) * transition;
    end
    G.A{t, 1} = [transition(1:4, 1:12); channels];
    G.B{t, 1} = [transition(1:4, 13); zeros(8, 1)];
    G.C{t, 1} = [0, 1, zeros(1, 10)];
    G.D{t, 1} = 0;
end
end

function M = held_rates(time)
% The derivative of [positions; speeds; channels; input], of which the last two are held.
mass = max(50 - 2.5 * time, 25);
loss = 2.5 * (time < 10);
M = zeros(13);
M(1:2, 3:4) = eye(2);
M(3, [1:4, 8, 12]) = [-(1e4 + 100), 100, loss - (100 + 10), 10, -1e4, -100] / mass;
M(4, [1:4, 13]) = [100, -100, 10, loss - 10, 1] / mass;
end

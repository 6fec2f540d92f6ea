function varargout = rsvd_svdsketch(varargin)
%RSVD_SVDSKETCH   SVD to a tolerance, with the arguments of SVDSKETCH.
%   [U,S,V] = RSVD_SVDSKETCH(A,tol) returns an SVD of small rank with
%   norm(A - U*S*V','fro') / norm(A,'fro') <= tol. The default tol is
%   eps(class(A))^(1/4). It must lie between 0 and 1, and is met down to 1e-13 (1e-5
%   in single), where SVDSKETCH stops at sqrt(eps).
%
%   [U,S,V,apxErr] = RSVD_SVDSKETCH(...) also returns a column of relative errors.
%   They are derived from the result, not recorded while iterating: apxErr(i) is the
%   error of its first i*BlockSize triplets, and apxErr(end) is its own.
%
%   RSVD_SVDSKETCH(...,Name,Value) takes these options, in any letter case and
%   shortened to any start that is unique.
%     MaxSubspaceDimension   the largest rank, which may be Inf (min(size(A)))
%     BlockSize              columns added at a time (a tenth of size(A,1), at least
%                            5; unless you set it, the work is done in blocks of
%                            whatever size is fast)
%     MaxIterations          limits the rank to the most that SVDSKETCH, whose block
%                            grows, can reach in N iterations:
%                            BlockSize*(1 + N*(N-1)/2) (no limit)
%     NumPowerIterations     power iterations for each block (1)
%
%   It also takes Accelerate (true), Seed (0), Device ('cpu') and Progress (false),
%   which RSVD_LOW_RANK_SVD explains. So, like SVDSKETCH, it repeats its result and
%   leaves RAND alone. If a limit keeps it from tol, it gives the warning
%   rsvdpack:toleranceNotMet.
%
%   A may be a function handle, with Size and Vectorized as in RSVD_LOW_RANK_SVD.
%
%   Example:
%     A = hilb(200);
%     [U,S,V,apxErr] = rsvd_svdsketch(A,1e-10);
%     assert(apxErr(end) <= 1e-10 && size(S,1) < 20)
%
%   See also SVDSKETCH, RSVD_LOW_RANK_SVD.

[varargout{1:max(nargout, 1)}] = rsvdpack_call(mfilename(), varargin{:});
end

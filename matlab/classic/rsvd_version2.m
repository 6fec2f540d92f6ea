function varargout = rsvd_version2(varargin)
%RSVD_VERSION2   SVD from one random sketch, finished with a QR of B'.
%   [U,S,V] = RSVD_VERSION2(A,k,p,q,s)
%   returns U (m-by-k), a diagonal S (k-by-k) with descending values and V (n-by-k),
%   such that A ~ U*S*V'. No argument has a default.
%     k       the rank
%     p       columns sampled beyond k; 10 is usual
%     q       power iterations; 2 is usual
%     s       checked, but without effect: orthonormalization is automatic. Pass 1
%
%   Example:
%     A = hilb(100);
%     [U,S,V] = rsvd_version2(A,8,10,2,1);
%     assert(norm(A - U*S*V') < 1e-3 && S(1,1) > S(8,8))
%
%   See also RSVD_LOW_RANK_SVD, RSVD_VERSION1, RSVD_VERSION3.

[varargout{1:max(nargout, 1)}] = call_classic(mfilename(), varargin{:});
end

function varargout = rsvd_version3(varargin)
%RSVD_VERSION3   SVD from a blocked QB, finished with the eigenvectors of B*B'.
%   [U,S,V] = RSVD_VERSION3(A,k,kstep,q,s)
%   returns U (m-by-k), a diagonal S (k-by-k) with ASCENDING values and V (n-by-k),
%   such that A ~ U*S*V'. It samples the blocks that hold k columns, and one more.
%   No argument has a default.
%     k       the rank
%     kstep   columns in a block
%     q       power iterations; 2 is usual
%     s       checked, but without effect: orthonormalization is automatic. Pass 1
%
%   Example:
%     A = hilb(100);
%     [U,S,V] = rsvd_version3(A,8,4,2,1);
%     assert(norm(A - U*S*V') < 1e-3 && S(1,1) < S(8,8))
%
%   See also RSVD_LOW_RANK_SVD, RSVD_VERSION1, RANDPBQB.

[varargout{1:max(nargout, 1)}] = call_classic(mfilename(), varargin{:});
end

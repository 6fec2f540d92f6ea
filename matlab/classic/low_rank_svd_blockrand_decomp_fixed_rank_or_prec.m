function varargout = low_rank_svd_blockrand_decomp_fixed_rank_or_prec(varargin)
%LOW_RANK_SVD_BLOCKRAND_DECOMP_FIXED_RANK_OR_PREC   SVD from a blocked QB.
%   [U,S,V,frank] = LOW_RANK_SVD_BLOCKRAND_DECOMP_FIXED_RANK_OR_PREC(A,k,p,TOL,vnum,kstep,q,s)
%   returns U (m-by-k), a diagonal S (k-by-k) with descending values and V (n-by-k),
%   such that A ~ U*S*V'. frank is the rank that was used. No argument has a
%   default.
%     k       the rank, or 0 or less to let TOL choose it
%     p       columns sampled beyond k; 10 is usual
%     TOL     if k <= 0, the bound on the absolute Frobenius error; otherwise ignored
%     vnum    1 finishes with a QR of B', 2 with the eigenvectors of B*B'
%     kstep   columns in a block
%     q       power iterations; 2 is usual
%     s       checked, but without effect: orthonormalization is automatic. Pass 1
%
%   Example:
%     A = hilb(100);
%     [U,S,V,frank] = low_rank_svd_blockrand_decomp_fixed_rank_or_prec(A,0,10,1e-4,1,4,2,1);
%     assert(norm(A - U*S*V') < 1e-3)
%
%   See also RSVD_LOW_RANK_SVD, LOW_RANK_SVD_DECOMP_FIXED_RANK_OR_PREC.

[varargout{1:max(nargout, 1)}] = call_classic(mfilename(), varargin{:});
end

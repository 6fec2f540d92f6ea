function varargout = low_rank_svd_rand_decomp_fixed_rank_mkl_ifce(varargin)
%LOW_RANK_SVD_RAND_DECOMP_FIXED_RANK_MKL_IFCE   SVD from one random sketch.
%   [U,S,V] = LOW_RANK_SVD_RAND_DECOMP_FIXED_RANK_MKL_IFCE(A,k,p,vnum,q,s)
%   returns U (m-by-k), a diagonal S (k-by-k) with descending values and V (n-by-k),
%   such that A ~ U*S*V'. No argument has a default.
%     k       the rank
%     p       columns sampled beyond k; 10 is usual
%     vnum    1 finishes with a QR of B', 2 with the eigenvectors of B*B'
%     q       power iterations; 2 is usual
%     s       checked, but without effect: orthonormalization is automatic. Pass 1
%
%   Example:
%     A = hilb(100);
%     [U,S,V] = low_rank_svd_rand_decomp_fixed_rank_mkl_ifce(A,8,10,1,2,1);
%     assert(norm(A - U*S*V') < 1e-3)
%
%   See also RSVD_LOW_RANK_SVD, LOW_RANK_SVD_RAND_DECOMP_FIXED_RANK.

[varargout{1:max(nargout, 1)}] = call_classic(mfilename(), varargin{:});
end

function yes = is_product_request(reply)
%IS_PRODUCT_REQUEST   Whether a REPLY from Python asks for a product with a function handle.

yes = reply{1}(1) == 11;  % bridge/values.py lists the kinds
end

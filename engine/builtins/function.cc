namespace varve {}

// Words for the coded FIX values that people read most.

const STATUS = {
  0: "new",
  1: "partly filled",
  2: "filled",
  3: "done for day",
  4: "cancelled",
  5: "replaced",
  6: "pending cancel",
  8: "rejected",
  C: "expired",
  E: "pending replace",
};
const BY_TAG = {
  39: STATUS,
  40: { 1: "market", 2: "limit", 3: "stop", 4: "stop limit", P: "pegged" },
  54: { 1: "buy", 2: "sell", 5: "sell short", 6: "sell short exempt" },
  59: { 0: "day", 1: "GTC", 2: "at the open", 3: "IOC", 4: "FOK", 6: "GTD", 9: "auction or cancel" },
  150: { ...STATUS, D: "restated", F: "trade", H: "trade cancel", I: "status", M: "mass cancel complete" },
  201: { 0: "put", 1: "call" },
  9303: { B: "book only", P: "post only", R: "routable" },
  9730: { A: "added", R: "removed", X: "routed", C: "auction" },
};

export const meaning = ({ tag, value }) => (Object.hasOwn(BY_TAG[tag] ?? {}, value) ? BY_TAG[tag][value] : null);

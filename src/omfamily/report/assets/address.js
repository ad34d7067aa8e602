// The option and the limit live in the page's address, as in #option=3&limit=2.5, so a link opens on them.
const addressName = (family) => family.label || "bespoke";

function writeAddress() {
  const limit = view.limit === null ? "none" : tidy(100 * view.limit);
  fill("address-note");
  try {
    history.replaceState(null, "", `#${new URLSearchParams({ option: addressName(view.shown), ...(data.inMarket ? {} : { limit }) })}`);
  } catch {
    // A sandboxed preview has no address to change, and the page works without.
  }
}

// Returns the limit and the family that the address names, and what in it cannot be followed.
function readAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const [option, typed] = [address.get("option"), address.get("limit")];
  const family = data.families.find((one) => addressName(one) === option);
  const limit = typed === "none" || data.inMarket ? null : /^\d*\.?\d+(e[+-]?\d{1,2})?$/.test(typed ?? "") ? typed / 100 : undefined;
  const faults = [
    option !== null && !family && `The address names option “${option}”, which is not on this page.`,
    typed !== null && limit === undefined && `The address has the limit “${typed}”, which is not a number of per cent.`,
  ];
  return { family, limit: limit === undefined ? data.limit : limit, faults: present(faults) };
}

// Scrolls for a link to a section, which would otherwise replace what the address holds.
function followLink(event) {
  const link = event.target.closest?.('a[href^="#"]');
  if (!link) return;
  event.preventDefault();
  byId(link.hash.slice(1)).scrollIntoView();
}

const pageSize = 30; // fits 1920 by 1080
const mostBeds = 64;

/** @param {string} id */
const valid = (id) => /^[\w-]{1,64}$/.test(id);

/**
 * Returns the page's URL with one parameter changed, or removed.
 * @param {string} name
 * @param {string} value
 */
export function urlWith(name, value) {
  const query = new URLSearchParams(location.search);
  query.delete("bed");
  if (value) query.set(name, value);
  return `./?${query}`.replaceAll("%2C", ",").replace(/\?$/, "");
}

/**
 * Reads from the URL which of the ward's beds to show.
 * @param {string[]} all
 */
export function route(all) {
  const query = new URLSearchParams(location.search);
  const named = [...new Set(query.getAll("beds").flatMap((list) => list.split(",")).map((id) => id.trim()).filter(Boolean))];
  const bed = query.get("bed") ?? "";
  const wrong = [...named, bed].find((id) => id && !valid(id));
  const chosen = named.length > 0 ? named.filter(valid) : all;
  const size = named.length > 0 ? mostBeds : pageSize;
  const pages = Math.max(1, Math.ceil(chosen.length / size));
  const page = Math.min(pages, Math.max(1, Math.floor(Number(query.get("page"))) || 1));
  const first = (page - 1) * size;
  return {
    beds: chosen.slice(first, first + size),
    bed: valid(bed) ? bed : "",
    page,
    pages,
    extent: `${first + 1}–${Math.min(first + size, chosen.length)} of ${chosen.length} beds`,
    problem: wrong ? `“${wrong.slice(0, 80)}” in the address cannot name a bed. Use letters, digits, - and _.` : "",
  };
}

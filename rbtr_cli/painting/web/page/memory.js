// What this tab keeps across a reload. A browser may forbid or fill its storage; the page works without.

const key = (name) => `${import.meta.url}#${name}`; // The address holds the token, so runs do not mix.

export function recall(name, otherwise) {
  try {
    return JSON.parse(sessionStorage.getItem(key(name))) ?? otherwise;
  } catch {
    return otherwise;
  }
}

export function remember(name, value) {
  try {
    sessionStorage.setItem(key(name), JSON.stringify(value));
  } catch {
    // Only a reload at this very moment would notice.
  }
}

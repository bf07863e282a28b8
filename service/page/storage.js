// What this tab remembers over a reload.

export function recall(name) {
  try {
    return JSON.parse(sessionStorage.getItem(name));
  } catch {
    return null;
  }
}

/** Whether there was room. If not, no older value is left to be taken for this one. */
export function remember(name, value) {
  try {
    sessionStorage.setItem(name, JSON.stringify(value));
    return true;
  } catch {
    forget(name);
    return false;
  }
}

export const forget = (name) => sessionStorage.removeItem(name);

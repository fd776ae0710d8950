import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

let isFirstView = true;

/** A view's heading. It takes the focus from the view before, whose button is gone. */
export function Title({ children }: { children: string }): VNode {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    if (!isFirstView) heading.current?.focus();
    isFirstView = false;
  }, []);
  return (
    <h1 ref={heading} tabIndex={-1}>
      {children}
    </h1>
  );
}

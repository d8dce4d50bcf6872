"""The FIX initiators that route orders to away venues."""

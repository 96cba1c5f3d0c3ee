"""OPC UA, by polling or by subscription."""
